"""The commands that show a run or an anisotropy, and their options."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path


def render(options: Namespace) -> int:
    """Draw frames as pictures or as a film."""
    from anisophase.viz import render as drawing
    from anisophase.viz.run import load
    from anisophase.viz.view import View, choose_frames, find_camera, find_mirrors, find_section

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
        ice=options.ice,
    )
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
    """Write the zero level set."""
    from anisophase.viz.export import export_level_sets
    from anisophase.viz.run import load
    from anisophase.viz.view import choose_frames, find_mirrors

    run = load(options.folder)
    indices = choose_frames(run, options.times, every=options.all)
    out = options.out or run.folder / "level_sets" / "level_set.vtp"
    for path in export_level_sets(run, indices, find_mirrors(run.config, options.mirror), out):
        _announce(path)
    return 0


def report(options: Namespace) -> int:
    """Write the HTML page, and print its verdicts."""
    from anisophase.viz.report import write_report
    from anisophase.viz.run import load

    runs = [load(folder) for folder in options.folders]
    out = options.out or (runs[0].folder if len(runs) == 1 else Path()) / "report.html"
    entries = write_report(
        runs, out, snapshots=options.snapshots, mirror=options.mirror, crop=options.crop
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
    add_out(parser, ".png, .gif or .mp4 (default: DIR/pictures/u.png)")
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
        type=_within(64, 4096),
        default=800,
        help="the longer side, without title and colour bar (default: 800)",
    )
    add("--fps", metavar="N", type=_within(1, 50), default=10, help="frames a second (default: 10)")


def add_export_options(parser: ArgumentParser) -> None:
    _add_frame_options(parser)
    add_out(parser, ".vtp, or .stl in 3d (default: DIR/level_sets/level_set.vtp)")


def add_report_options(parser: ArgumentParser) -> None:
    parser.add_argument("folders", metavar="DIR", nargs="+", type=_path, help="run folders")
    add_out(parser, ".html (default: DIR/report.html, or report.html for several runs)")
    parser.add_argument(
        "--snapshots",
        metavar="N",
        type=_within(0, 1000),
        default=24,
        help="the most frames on a run's slider (default: 24)",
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
    _add_mirror(parser)


def _add_mirror(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mirror",
        metavar="SIDES",
        nargs="?",
        const="auto",
        help="reflect in the sides through the origin, or in those named, as in x-,y-",
    )


def _add_crop(parser: ArgumentParser) -> None:
    parser.add_argument("--crop", action="store_true", help="show the crystal, not the whole box")


def _path(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for the current folder
        raise ArgumentTypeError("the name is empty")
    return Path(text).expanduser()


def _within(least: int, most: int) -> Callable[[str], int]:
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
