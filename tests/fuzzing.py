"""Damaged inputs for each reader. Any of them must give a result, or an error of our own.

`python tests/fuzzing.py TARGET SECONDS` tries more seeds than the tests do, with 4 GB of memory
and 10 s for each input. The targets are formula, quantity, parameter, msh, xdmf, image, labels,
surface and scan.
"""

import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np
from gmsh_models import BOXES, FORMATS, mesh, save
from materials import SEED
from scans import ang, ctf, scan_config
from starts import start_config

from anisophase import ConfigError, load_config
from anisophase.base.formula import AmbiguityError, Formula, FormulaError
from anisophase.base.formula.functions import FUNCTIONS
from anisophase.base.formula.ranges import bounds
from anisophase.base.formula.tree import spelled
from anisophase.config.units.names import PINT_NAMES

NUMBERS = "0 1 2 3 -1 0.5 10 1e9 1e-320 1e999 2147483648 -9223372036854775809 99999999999 nan inf"
SIGNS = "+ - * / ^ ** ( ) [ ] { } | , . < <= > = ² ⁻¹ √ × · − ° π ½ ₂ ٣ e E d _ % ' \\ \0 \n \u200b"
SIGNS = [*SIGNS.split(" "), " ", " ", " ", *NUMBERS.split()]
QUANTITIES = {
    "material.surface_energy": "3.7×10⁻¹ J·m-2",
    "material.conductivity": "84 W/(m K)",
    "material.heat_capacity": "5.42e6 J m^-3 K^-1",
    "accuracy": "0.5 %",
    "boundary.w": "1200 °C",
    "stop.steady": "1e3 /s",
    "output.interval": "1/3 ps",
    "anisotropy.rotate": "pi/6 rad",
}
WITH_PARAMETERS = {
    "parameters.h": "(T/(100 K)) nm",
    "boundary.w": "T - 5 K/ns*t + 2 K*cos(m*pi*x/(6 h))",
    "time.end": "h^2/(1 cm^2/s) + 1e-15 h",
    "anisotropy.rotate": "90 deg - m*tilt",
}


class Fuzzer(random.Random):
    """Each target returns whether its input was accepted, and raises if the answer is unsound."""

    def formula(self, folder):
        text = self.garbled(self.expression(4), [*SIGNS, *FUNCTIONS, *"xyzt"], self.randint(0, 2))
        self.input = text
        try:
            formula = Formula(text)
        except AmbiguityError as error:
            assert "Write" in error.cause
            # What a stored run is given in its place.
            earlier = Formula(text, is_trusted=True)
            if len(replacement := spelled(earlier.tree)) <= 1000:
                place = {"x": 0.3, "y": -0.7, "z": 1.1, "t": 2}
                np.testing.assert_equal(Formula(replacement)(**place), earlier(**place))
            return False
        except FormulaError:
            return False
        ranges = {name: sorted(self.uniform(-3, 3) for _ in "ab") for name in "xyzt"}
        places = {
            name: np.array([self.uniform(*ranges[name]) for _ in range(9)]) for name in "xyzt"
        }
        values = formula(**places)
        np.testing.assert_equal(Formula(spelled(formula.tree), is_trusted=True)(**places), values)
        low, high = bounds(formula.tree, ranges)
        values = values[np.abs(values) < 1e100]
        slack = 1e-9 * np.abs(values) + 1e-12
        assert not ((values + slack < low) | (values - slack > high)).any(), (ranges, low, high)
        return True

    def expression(self, depth):
        if not depth or self.random() < 0.2:
            return self.choice(["x", "y", "t", "x[2]", "pi", "2", "0.3", "1", "10", "1e-2"])
        first, second = self.expression(depth - 1), self.expression(depth - 1)
        forms = ["{f}({a})", "{f} {a}", "{f}({a}, {b})", "({a})", "-{a}", "|{a}|", "({a})({b})"]
        forms += [f"{{a}}{sign}{{b}}" for sign in ("+", " - ", "*", "/", "^", "**", " ", " < ")]
        return self.choice(forms).format(f=self.choice(list(FUNCTIONS)), a=first, b=second)

    def garbled(self, text, pieces, changes):
        for _ in range(changes):
            at = self.randint(0, len(text))
            piece = self.choice([*[self.choice(pieces)] * 3, "", chr(self.randrange(0x2200))])
            text = (
                text[:at] + piece * self.choice([1] * 30 + [300]) + text[at + self.randint(0, 2) :]
            )
        return text

    def quantity(self, folder):
        key, text = self.choice(list(QUANTITIES.items()))
        pieces = [*SIGNS, *self.sample(list(PINT_NAMES), 20), "deg", " per ", "gr", "cubic "]
        self.input = text = self.garbled(text, pieces, self.randint(1, 3))
        section, _, name = key.partition(".")
        given = SEED | {"model": {"epsilon": 5e-9}, "mesh": {"coarse": 4, "fine": 16}}
        given[section] = given.get(section, {}) | {name: text} if name else text
        return is_accepted(lambda: load_config(given))

    def parameter(self, folder):
        """A parameter's value, or a key that uses parameters and quantities."""
        key, text = self.choice(list(WITH_PARAMETERS.items()))
        pieces = [*SIGNS, *"hTKmsxt", "nm", "°C", "at%", "deg", "min(", "cos(", "tilt"]
        self.input = text = self.garbled(text, pieces, self.randint(0, 2))
        named = {"h": "15 nm", "T": "1500 K", "tilt": "20 deg", "m": 2}
        given = SEED | {"model": {"epsilon": 5e-9}, "mesh": {"coarse": 4, "fine": 16}}
        overrides = ["initial.shapes[0].radius=h*1", "boundary.w=T", f"{key}={text}"]
        return is_accepted(lambda: load_config(given | {"parameters": named}, overrides))

    def msh(self, folder):
        return self.mesh_file(self.damaged_copy(folder, "*.msh"))

    def xdmf(self, folder):
        return self.mesh_file(self.damaged_copy(folder, "*.xdmf"))

    def mesh_file(self, path):
        given = {"domain": {"file": path}, "mesh": {"levels": 1}, "time": {"step": 1, "end": 1}}
        return is_accepted(lambda: load_config(given | {"model": {"equation": "allen_cahn"}}))

    def image(self, folder):
        shape = {"kind": "image", "file": self.damaged_copy(folder, "image*")}
        return is_accepted(lambda: start_config([shape], 2))

    def labels(self, folder):
        """The table of a label image."""
        image = samples(folder) / "image.png"
        content = b"label,area,orientation (deg)\n0,1,0\n200,69,31.5\n7,0,-10\n"
        (table := folder / "orientations.csv").write_bytes(self.damaged(self.damaged(content)))
        self.input = table.read_bytes()
        shape = {"kind": "image", "file": image, "labels": True, "orientations": table}
        return is_accepted(lambda: start_config([shape], 2))

    def surface(self, folder):
        shape = {"kind": "surface", "file": self.damaged_copy(folder, "surface*")}
        return is_accepted(lambda: start_config([shape], 3))

    def scan(self, folder):
        writer = self.choice([ang, ctf])
        content = writer(is_hexagonal=self.random() < 0.5, unindexed=(3, 40)).encode()
        for _ in range(self.randint(1, 3)):
            content = self.damaged(content)
        (path := folder / f"scan.{writer.__name__}").write_bytes(content)
        self.input = path.name
        return is_accepted(lambda: scan_config(path))

    def damaged_copy(self, folder, pattern):
        """Of a sample and the files that hold its data, one is damaged."""
        sample = self.choice(sorted(samples(folder).glob(pattern)))
        files = sorted(sample.parent.glob(f"{sample.stem}*")) if "xdmf" in pattern else [sample]
        victim = self.choice([sample, self.choice(files)])
        for path in files:
            content = path.read_bytes()
            for _ in range(self.randint(1, 3) * (path == victim)):
                content = self.damaged(content)
            (folder / path.name).write_bytes(content)
        self.input = victim.name
        return folder / sample.name

    def damaged(self, content):
        words = list(re.finditer(rb"[\w.+-]+", content))
        lines = list(re.finditer(rb".*\n", content))
        kind = self.choice(["word"] * 3 + ["line", "bytes", "bytes", "cut"])
        if parts := {"word": words, "line": lines}.get(kind):
            (start, end), other = self.choice(parts).span(), self.choice(parts)[0]
            new = self.choice([b"", other, other * 2, *[self.choice(NUMBERS.split()).encode()] * 2])
        else:
            start = self.randint(0, self.choice([len(content), min(len(content), 300)]))
            new = self.choice([self.randbytes(1), b"\xff" * 4, b"\xff\xff\xff\x7f", bytes(8)])
            end = len(content) if kind == "cut" else start + len(new)
        return content[:start] + new + content[end:]


def is_accepted(load):
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            load()
    except ConfigError as error:
        # Our messages end in a remedy, and a library's, which might pass as a ValueError, do not.
        assert all(re.search(r"[.?] \S.*[.)]$", line) for line in str(error).split("\n")), error
        return False
    return True


@cache
def samples(folder):
    """Sound files, as Gmsh, meshio, Pillow, tifffile and VTK write them."""
    import gmsh
    import pyvista
    import tifffile
    from PIL import Image

    (folder := folder / "samples").mkdir()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    for dim, model in BOXES.items():
        mesh(folder, model + "Mesh.MeshSizeMax = 2;")
        for version, binary in FORMATS:
            save(folder / f"{dim}d-{version}-{binary}.msh", MshFileVersion=version, Binary=binary)
        source = meshio.gmsh.read(folder / f"{dim}d-2.2-1.msh")
        for form in ("XML", "Binary", "HDF"):
            meshio.xdmf.write(folder / f"{dim}d-{form}.xdmf", source, data_format=form)
    gmsh.finalize()
    disc = 200 * (np.hypot(*np.indices((16, 16)) - 7) < 5).astype(np.uint8)
    for suffix in ("png", "jpg", "bmp", "gif", "webp", "pgm"):
        Image.fromarray(disc).save(folder / f"image.{suffix}")
    Image.fromarray(disc).quantize().save(folder / "image-palette.png")
    for form in (None, "zlib", "lzw", "jpeg"):
        tifffile.imwrite(folder / f"image-{form}.tif", disc, compression=form)
    cube = pyvista.Cube().triangulate()
    for suffix in ("stl", "ply", "obj", "vtk", "vtp"):
        cube.save(folder / f"surface.{suffix}")
        cube.save(folder / f"surface-text.{suffix}", binary=False)
    pyvista.Cylinder(resolution=5).save(folder / "surface-polygons.ply")
    meshio.write(folder / "surface.off", meshio.Mesh(cube.points, {"triangle": cube.regular_faces}))
    return folder


class TooSlow(BaseException):
    """No reader catches it."""


def main(target, seconds):
    def give_up(*_):
        raise TooSlow

    resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
    signal.signal(signal.SIGALRM, give_up)
    outcomes, deadline = Counter(), time.monotonic() + float(seconds)
    with TemporaryDirectory() as folder:
        samples(Path(folder))
        for seed in count():
            if time.monotonic() > deadline:
                break
            fuzzer = Fuzzer(seed)
            signal.alarm(10)
            try:
                outcomes["accepted" if getattr(fuzzer, target)(Path(folder)) else "refused"] += 1
            except (Exception, TooSlow) as error:
                outcomes["failed"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"{place.name}:{place.lineno} {seed} {fuzzer.input!r:.100} {error!r:.300}")
            signal.alarm(0)
    print(target, dict(outcomes))
    return bool(outcomes["failed"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
