"""The `pfhub` command."""

from argparse import ArgumentParser, Namespace

from anisophase.cli.pictures import _announce, _path


def pfhub(options: Namespace) -> int:
    """Write PFHub's result files."""
    from anisophase.benchmarks.results import write_results
    from anisophase.viz.run import load

    run = load(options.folder)
    for path in write_results(run, options.out or run.folder / "pfhub"):
        _announce(path)
    return 0


def add_pfhub_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", type=_path, help="a run of one of the pfhub configs")
    add("--out", metavar="FOLDER", type=_path, help="where to write (default: DIR/pfhub)")
