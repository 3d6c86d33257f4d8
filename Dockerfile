# docker build -t anisophase .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" anisophase anisophase run quickstart
#
# DOLFINx is conda-forge's. Another base may bring its own: --build-arg BASE=dolfinx/dolfinx:v0.11.0
# A Debian base with neither DOLFINx nor micromamba gets the wheel.
ARG BASE=mambaorg/micromamba:2
FROM ${BASE}

USER root
COPY environment.yml /tmp/source/
# The compiler stays in the image, because forms are compiled at first use.
RUN if python3 -c "import importlib.util as u; assert u.find_spec('dolfinx')" 2>/dev/null; then \
        echo "Keeping the base's DOLFINx"; \
    elif command -v micromamba; then \
        echo "Installing conda-forge's DOLFINx" \
        && micromamba create --yes --prefix /opt/anisophase --file /tmp/source/environment.yml \
        && micromamba clean --yes --force-pkgs-dirs; \
    else \
        echo "The base has no micromamba, so DOLFINx will be a third party's wheel" \
        && apt-get update \
        && apt-get install -y --no-install-recommends \
            ca-certificates gcc libc6-dev libosmesa6 python3-dev python3-venv \
        && rm -rf /var/lib/apt/lists/* \
        && python3 -m venv /opt/anisophase; \
    fi
ENV PATH=/opt/anisophase/bin:$PATH

COPY . /tmp/source
RUN if [ -f /opt/anisophase/pyvenv.cfg ]; then \
        pip install --no-cache-dir /tmp/source; \
    else \
        bash /tmp/source/scripts/install-beside-dolfinx --no-cache-dir; \
    fi \
    && rm -rf /tmp/source \
    && install -d -m 1777 /data

# Any user can write here, so the form cache needs no account.
ENV HOME=/tmp
USER 1000:1000
WORKDIR /data
RUN anisophase doctor && rm -rf /tmp/.cache
# PATH is all that the environment needs, so micromamba's own start-up script is left out.
ENTRYPOINT []
CMD ["anisophase", "--help"]
