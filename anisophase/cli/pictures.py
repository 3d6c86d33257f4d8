"""The commands that show a run or an anisotropy, and their options."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.output.layout import own_files

_POINTS, _SNAPSHOTS, _SNAPSHOTS_OF_CASE = 201, 24, 4


def render(options: Namespace) -> int:
    """Draw frames as pictures or as a film."""
    from anisophase.viz import render as drawing
    from anisophase.viz.run import load
    from anisophase.viz.view import (
        View,
        choose_frames,
        find_camera,
        find_mirrors,
        find_section,
        require_trail,
    )

    run = load(options.folder)
    mirrors = find_mirrors(run.config, options.mirror)
    view = View(
        field=options.field,
        contour=not options.no_contour,
        mesh=options.mesh,
        crop=options.crop,
        mirrors=mirrors,
        section=find_section(run.config, options.slice, mirrors),
        size=options.size,
        camera=find_camera(run.config, options.camera),
        whole=options.whole,
        ice=options.ice,
    )
    if options.whole:
        require_trail(run)
    name = "nested" if options.nested else view.field
    out = options.out or run.folder / "pictures" / f"{name}.png"
    every = options.all or options.nested or out.suffix.lower() in drawing.FILMS
    indices = choose_frames(run, options.times, every=every)
    if options.nested:
        drawing.render_nested(run, indices, view, out)
        _announce(out)
    else:
        for path in drawing.render(run, indices, view, out, options.fps):
            _announce(path)
    return 0


def export(options: Namespace) -> int:
    """Write the zero level set, or the fields along a line."""
    from anisophase.viz import tables
    from anisophase.viz.export import export_level_sets
    from anisophase.viz.run import load
    from anisophase.viz.saving import require_suffix
    from anisophase.viz.view import View, choose_frames, find_mirrors, find_section, require_trail

    run = load(options.folder)
    if options.whole:
        require_trail(run)
    indices = choose_frames(run, options.times, every=options.all)
    mirrors, unit = find_mirrors(run.config, options.mirror), tables.find_unit(run, options.unit)
    out = options.out or run.folder / (
        "profile.csv" if options.line else "level_sets/level_set.vtp"
    )
    if out.resolve() in (path.resolve() for path in own_files(run.folder)):
        raise InputError(f"--out: {out} is one of the run's own files. Choose another name.")
    if options.line:
        require_suffix(out, [".csv"])
        _refuse_options(options, ("mirror", "slice"), "--line")
        ends = [tables.find_point(run, text) for text in options.line]
        count = options.points or _POINTS
        tables.write_profiles(run, indices, ends, unit, out, count=count, is_whole=options.whole)
    elif out.suffix.lower() == ".csv":
        _refuse_options(options, ("points",), "a contour")
        section = find_section(run.config, options.slice, mirrors)
        view = View(mirrors=mirrors, section=section, follows=False, whole=options.whole)
        tables.write_contours(run, indices, view, unit, out)
    else:
        _refuse_options(options, ("points", "slice", "unit"), "VTP or STL files")
        for path in export_level_sets(run, indices, mirrors, out, is_whole=options.whole):
            _announce(path)
        return 0
    _announce(out)
    return 0


def _refuse_options(options: Namespace, names: tuple[str, ...], purpose: str) -> None:
    for name in (name for name in names if getattr(options, name) is not None):
        raise InputError(f"--{name} is not for {purpose}. Leave the option out.")


def report(options: Namespace) -> int:
    """Write the HTML page, and print its verdicts."""
    from anisophase.output.sweep_files import holds_sweep
    from anisophase.viz.report import write_report
    from anisophase.viz.run import load
    from anisophase.viz.sweep_page import read_sweep

    folders, sweep = options.folders, None
    if any(map(holds_sweep, folders)):
        if len(folders) > 1:
            raise InputError("A sweep has a report of its own. Name only its folder.")
        sweep = read_sweep(folders[0])
    runs = sweep.runs if sweep else [load(folder) for folder in folders]
    out = options.out or (folders[0].expanduser() if len(folders) == 1 else Path()) / "report.html"
    snapshots = options.snapshots
    if snapshots is None:
        snapshots = _SNAPSHOTS_OF_CASE if sweep else _SNAPSHOTS
    entries = write_report(
        runs, out, snapshots=snapshots, mirror=options.mirror, crop=options.crop, sweep=sweep
    )
    for entry in entries:
        print(f"{_printable(entry.name)}:", *(verdict.summary for verdict in entry.verdicts))
        for warning in entry.warnings:
            print(f"  warning: {_printable(warning)}")
    _announce(out)
    return 0


def wulff(options: Namespace) -> int:
    """Draw a config's anisotropy."""
    from anisophase.materials.loading import load_config
    from anisophase.viz.wulff import draw_wulff

    config = load_config(options.config, options.overrides)
    out = options.out or Path(f"{Path(options.config).stem}_wulff.png")
    draw_wulff(config.anisotropy.build(config.dim), out)
    _announce(out)
    return 0


def add_render_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_frame_options(parser)
    add_out(parser, ".png, .pdf, .svg, .gif or .mp4 (default: DIR/pictures/u.png)")
    add(
        "--field",
        default="u",
        help="what the colours show: u (the default), w, or another field such as composition",
    )
    add(
        "--nested",
        action="store_true",
        help="draw the contours of all frames in one picture; in 3d, with --slice or --ice",
    )
    add("--mesh", action="store_true", help="draw the mesh")
    add("--no-contour", action="store_true", help="leave out the curve u = 0")
    add("--slice", metavar="PLANE", help="in 3d, draw a plane such as z=0.1; z is the middle one")
    add("--ice", action="store_true", help="in 3d, draw a translucent crystal with bright edges")
    add(
        "--camera",
        metavar=("AZIMUTH", "ELEVATION"),
        type=float,
        nargs=2,
        help="in 3d, where to look from, in degrees (default: -72 28)",
    )
    _add_crop(parser)
    add(
        "--size",
        metavar="PIXELS",
        type=whole_number(64, 4096),
        default=800,
        help="the picture's longer side in pixels, without title and colour bar (default: 800)",
    )
    add(
        "--fps",
        metavar="N",
        type=whole_number(1, 50),
        default=10,
        help="the frames per second of a film (default: 10)",
    )


def add_export_options(parser: ArgumentParser) -> None:
    _add_frame_options(parser)
    add_out(
        parser,
        ".csv, .vtp, or .stl in 3d (default: DIR/level_sets/level_set.vtp, or DIR/profile.csv)",
    )
    add = parser.add_argument
    add(
        "--line",
        metavar=("START", "END"),
        nargs=2,
        help='write the fields along a line instead, as in --line "[0, 0]" "[40 nm, 0]"',
    )
    add(
        "--points",
        metavar="N",
        type=whole_number(2, 10**6),
        help=f"the number of points on that line (default: {_POINTS})",
    )
    add("--slice", metavar="PLANE", help="in 3d, the plane of a CSV's contour, such as z or z=0.1")
    add("--unit", help="a CSV's unit of length, such as nm (default: that of the pictures)")


def add_report_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        metavar="DIR",
        nargs="+",
        type=_path,
        help="run folders, or the folder of one sweep",
    )
    add_out(parser, ".html (default: DIR/report.html, or report.html for several runs)")
    parser.add_argument(
        "--snapshots",
        metavar="N",
        type=whole_number(0, 1000),
        help=f"the most frames on a run's slider (default: {_SNAPSHOTS}; {_SNAPSHOTS_OF_CASE} in "
        "a sweep)",
    )
    _add_mirror(parser)
    _add_crop(parser)


def add_out(parser: ArgumentParser, kinds: str) -> None:
    parser.add_argument("--out", metavar="FILE", type=_path, help=f"the file to write: {kinds}")


def _add_frame_options(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=_path, help="a run folder")
    frames = parser.add_mutually_exclusive_group()
    frames.add_argument(
        "--time",
        dest="times",
        metavar="T",
        type=float,
        nargs="+",
        action="extend",
        default=[],
        help="take the frames nearest to these times, instead of the last",
    )
    frames.add_argument("--all", action="store_true", help="take every frame")
    parser.add_argument(
        "--whole", action="store_true", help="include all that a moving box has left behind"
    )
    _add_mirror(parser)


def _add_mirror(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mirror",
        metavar="SIDES",
        nargs="?",
        const="auto",
        help="complete a symmetric crystal: reflect it in the sides through the origin, or in "
        "those named, as in x-,y-",
    )


def _add_crop(parser: ArgumentParser) -> None:
    parser.add_argument("--crop", action="store_true", help="show the crystal, not the whole box")


def _path(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for the current folder
        raise ArgumentTypeError("the name is empty")
    return Path(text).expanduser()


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return read


def _printable(name: object) -> str:
    """A file name may hold bytes that are no text."""
    return str(name).encode(errors="replace").decode()


def _announce(path: Path) -> None:
    print(f"Wrote {_printable(path)}", flush=True)
