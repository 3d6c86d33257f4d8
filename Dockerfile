# docker build -t anisophase .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" anisophase anisophase run quickstart
#
# A base that has DOLFINx keeps its own: --build-arg BASE=dolfinx/dolfinx:v0.11.0
ARG BASE=debian:trixie-slim
FROM ${BASE}

USER root
# The compiler stays in the image, because forms are compiled at first use. OSMesa draws
# pictures without a display.
RUN if ! python3 -c "import importlib.util as u; assert u.find_spec('dolfinx')" 2>/dev/null; then \
        apt-get update \
        && apt-get install -y --no-install-recommends \
            ca-certificates gcc libc6-dev libosmesa6 python3-dev python3-venv \
        && rm -rf /var/lib/apt/lists/* \
        && python3 -m venv /opt/anisophase; \
    fi
ENV PATH=/opt/anisophase/bin:$PATH

COPY . /tmp/source
RUN if [ -d /opt/anisophase ]; then \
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
CMD ["anisophase", "--help"]
