"""Models that real Gmsh meshes and saves. Run as a script, since Gmsh brings a PETSc of its own."""

import sys
from itertools import product
from pathlib import Path

OPTIONS = {
    "plain": {},
    "all": {"SaveAll": 1},
    "parametric": {"SaveParametric": 1},
    "renumbered": {},
    "partitioned": {},
    "ghosts": {"PartitionCreateGhostCells": 1, "SaveAll": 1, "SaveParametric": 1},
    "newstyle": {"PartitionOldStyleMsh2": 0},
}
# Gmsh has no binary 1 or 4.0.
FORMATS = [(1, 0), (2.2, 0), (2.2, 1), (3, 0), (3, 1), (4.0, 0), (4.1, 0), (4.1, 1)]

# The box [0, 2] × [0, 1] (× [0, 1]). Group 11 is x = 0 and y = 0, one of them reversed; 12 is
# y = 0 again; 1000001 is x = 2. The region is in two groups, one with a side's number.
BOXES = {
    2: """Rectangle(1) = {0, 0, 0, 2, 1};
        Physical Curve("Cold Wall", 11) = {4, -1}; Physical Curve(12) = {1};
        Physical Curve("kühl", 1000001) = {-2}; Physical Point("probe", 12) = {3};
        Physical Surface("melt", 11) = {1}; Physical Surface(5) = {1};""",
    3: """Box(1) = {0, 0, 0, 2, 1, 1};
        Physical Surface("Cold Wall", 11) = {1, -3}; Physical Surface(12) = {3};
        Physical Surface("kühl", 1000001) = {-2}; Physical Curve("probe", 12) = {3};
        Physical Volume("melt", 11) = {1}; Physical Volume(5) = {1};""",
}
SQUARE = "Rectangle(1) = {0, 0, 0, 1, 1};"
CUBE = "Box(1) = {0, 0, 0, 1, 1, 1};"
SURFACES = "BooleanFragments{Surface{:}; Delete;}{}"
VOLUMES = "BooleanFragments{Volume{:}; Delete;}{}"
# Each with what joins its parts. The fault lies within 0.5 of the point (1, 0.5, 0.5).
UNJOINED = {
    "disk_on_square": (SQUARE + "Disk(2) = {1, 0.5, 0, 0.2};", SURFACES),
    "disk_in_square": ("Rectangle(1) = {0, 0, 0, 2, 1}; Disk(2) = {1, 0.5, 0, 0.01};", SURFACES),
    "touching_squares": (SQUARE + "Rectangle(2) = {1, 0.31, 0, 1, 0.4};", "Coherence;"),
    "ball_on_cube": (CUBE + "Sphere(2) = {1, 0.5, 0.5, 0.2};", VOLUMES),
    "touching_cubes": (CUBE + "Box(2) = {1, 0.31, 0.31, 1, 0.4, 0.4};", "Coherence;"),
}
PERIODIC = "Periodic Curve{2} = {4} Translate{1, 0, 0};"
OTHERS = {
    "periodic": SQUARE + PERIODIC,
    "second_order": SQUARE + "Mesh.ElementOrder = 2;",
    "quads": SQUARE + "Recombine Surface{1};",
    "sides_only": SQUARE + "Physical Curve(1) = {1};",
    "skin_only": CUBE + "Physical Surface(1) = {1, 3};",
    "loose_curve": SQUARE + """Point(8) = {0.2, 0.5, 0}; Point(9) = {0.4, 0.5, 0};
        Line(9) = {8, 9}; Physical Curve("wire") = {9}; Physical Surface(1) = {1};""",
    "embedded_curve": SQUARE + """Point(8) = {0.2, 0.5, 0}; Point(9) = {0.4, 0.5, 0};
        Line(9) = {8, 9}; Physical Curve("wire") = {9}; Physical Surface(1) = {1};
        Curve{9} In Surface{1};""",
    "rivals": SQUARE + """Physical Surface(1) = {1};
        Physical Curve("A", 1) = {1}; Physical Curve("a", 2) = {2};
        Physical Curve("in-let", 3) = {1}; Physical Curve("in let", 4) = {2};
        Physical Curve("7", 5) = {1}; Physical Curve(7) = {2};
        Physical Curve("b c", 8) = {1}; Physical Curve("bc", 9) = {2};
        Physical Curve("everywhere", 10) = {1}; Physical Curve("x-", 11) = {2};""",
    "slot_2d": SQUARE + """Rectangle(2) = {0.5, 0.3, 0, 1e-5, 1}; Disk(3) = {0.2, 0.2, 0, 0.1};
        BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;}
        Disk(7) = {0.2, 0.2, 0, 0.05}; Rectangle(8) = {1.00001, 0.1, 0, 1, 1};""",
    "slot_3d": CUBE + """Box(2) = {0.5, 0.3, -1, 1e-4, 1, 3}; Sphere(3) = {0.2, 0.2, 0.5, 0.1};
        BooleanDifference{Volume{1}; Delete;}{Volume{2, 3}; Delete;}
        Box(8) = {1.00001, 0.1, 0.1, 1, 1, 1};""",
}  # fmt: skip


def mesh(folder, text):
    import gmsh

    gmsh.clear()
    gmsh.option.restoreDefaults()
    gmsh.option.setNumber("General.Terminal", 0)
    geometry = folder / "model.geo"
    geometry.write_text(f'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.4;\n{text}\n', "utf-8")
    gmsh.open(str(geometry))
    gmsh.model.mesh.generate(3)


def save(path, **options):
    import gmsh

    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))


def write_all(folder):
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    for dim, (name, options) in product(BOXES, OPTIONS.items()):
        mesh(folder, BOXES[dim] + "".join(f"Mesh.{k} = {v};" for k, v in options.items()))
        if name == "renumbered":
            tags = gmsh.model.mesh.getNodes()[0]
            gmsh.model.mesh.renumberNodes(tags, 7 + (tags * 389) % 1009)
        if name in ("partitioned", "ghosts", "newstyle"):
            gmsh.model.mesh.partition(3)
        for version, binary in FORMATS:
            path = folder / f"{dim}d-{name}-{version}-{binary}.msh"
            save(path, MshFileVersion=version, Binary=binary)
        if name in ("partitioned", "ghosts"):
            for version in (2.2, 4.1):
                path = folder / f"split-{dim}d-{name}-{version}.msh"
                save(path, MshFileVersion=version, PartitionSplitMeshFiles=1)
    joined = {f"{name}-joined": text + remedy for name, (text, remedy) in UNJOINED.items()}
    unjoined = {name: text for name, (text, _) in UNJOINED.items()}
    for name, text in (OTHERS | unjoined | joined).items():
        mesh(folder, text)
        save(folder / f"{name}.msh")
        save(folder / f"{name}-old.msh", MshFileVersion=2.2, Binary=1)
    gmsh.finalize()


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
