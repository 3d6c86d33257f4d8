"""The commands and their options."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from anisophase import __version__
from anisophase.base.errors import InputError
from anisophase.cli import commands, converge, fit, pfhub, pictures, sweep, verify

_EXIT_CODES = "exit codes: 0 finished, 1 failed, 2 bad input, 75 stopped early with a checkpoint"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Raise instead of printing, so that the message appears once under MPI."""
        raise InputError(f"{message}\n{self.format_usage().rstrip()}")


def create_parser() -> argparse.ArgumentParser:
    """The parser. Its result's `command` takes that result and returns the exit code."""
    parser = _Parser(
        prog="anisophase",
        description="Phase-field simulation of faceted crystals, by anisotropic Allen-Cahn and "
        "Cahn-Hilliard equations on adaptive meshes.",
        epilog="Start with `anisophase run quickstart`. In parallel, put `mpirun -n 4` first.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"anisophase {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(command: Callable[[argparse.Namespace], int], text: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break with the next new option.
        subparser = subparsers.add_parser(
            command.__name__, help=text, description=text, allow_abbrev=False
        )
        subparser.set_defaults(command=command)
        return subparser

    _add_run_options(add(commands.run, "run a simulation and write its run folder"))
    check = add(commands.check, "validate a config, and show its sizes and warnings")
    _add_config(check)
    check.add_argument(
        "--draw",
        metavar="FILE",
        type=pictures._path,
        help="draw the initial condition to this file: .png, .svg or .pdf",
    )
    check.add_argument(
        "--trial",
        metavar="SECONDS",
        type=_seconds,
        default=10,
        help="for a config with a material, time a short run of at most so many seconds to predict "
        "the cost; 0 skips that (default: 10)",
    )
    _add_converge_options(
        add(
            converge.converge,
            "run at three resolutions, and extrapolate the results with error bars",
        )
    )
    _add_sweep_options(
        add(
            sweep.sweep,
            "run a config for every combination of some values, and tabulate the results",
        )
    )
    examples = add(commands.examples, "list the shipped configs, or print one")
    examples.add_argument("name", metavar="NAME", nargs="?", help="the config to print")
    pictures.add_render_options(add(pictures.render, "draw a run as pictures or as a film"))
    pictures.add_report_options(
        add(pictures.report, "write an HTML page about runs, or about a sweep")
    )
    pictures.add_export_options(
        add(pictures.export, "write a run's interface, or a profile along a line")
    )
    wulff = add(pictures.wulff, "draw a config's Frank diagram and Wulff shape")
    _add_config(wulff)
    pictures.add_out(wulff, ".png, .svg or .pdf (default: <config name>_wulff.png)")
    fit.add_fit_options(add(fit.fit, "fit an anisotropy to surface energies or to a formula"))
    verify.add_verify_options(add(verify.verify, "compare simulations with exact solutions"))
    pfhub.add_pfhub_options(add(pfhub.pfhub, "write the result files of a PFHub benchmark"))
    add(commands.schema, "print the JSON Schema of a config, for editors")
    add(commands.doctor, "check the installation, and name the remedy for each fault")
    return parser


def _add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a YAML file or a shipped config's name")
    parser.add_argument(
        "--set",
        dest="overrides",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="replace one value, as in --set time.end=0.01; may be repeated",
    )


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXIT_CODES
    _add_config(parser)
    add = parser.add_argument
    add("--out", metavar="DIR", type=_folder, help="the run folder (default: runs/<config name>)")
    add("--resume", action="store_true", help="continue the run in the folder, or start it")
    add("--overwrite", action="store_true", help="replace the run in the folder")
    _add_limits(parser)
    add("--quiet", action="store_true", help="print only warnings and errors")


def _add_converge_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXIT_CODES
    _add_config(parser)
    text = "the folder for the runs at all resolutions (default: runs/<config name>_converge)"
    parser.add_argument("--out", metavar="DIR", type=_folder, help=text)
    converge.add_converge_options(parser)
    _add_limits(parser)


def _add_sweep_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXIT_CODES.replace("1 failed", "1 a case failed")
    _add_config(parser)
    text = "the sweep's folder (default: runs/<config name>_sweep)"
    parser.add_argument("--out", metavar="DIR", type=_folder, help=text)
    sweep.add_sweep_options(parser)
    _add_limits(parser)


def _add_limits(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--max-wall-time",
        metavar="TIME",
        help="stop with a checkpoint within this time: seconds (Slurm's --time has minutes), 30m, "
        "12h, 30:00 or 1-23:50:00",
    )
    add("--ignore-memory", action="store_true", help="run a mesh that seems too large for memory")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1e6:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is no number of seconds. Give one such as 60")


def _folder(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for the current folder
        raise argparse.ArgumentTypeError("the folder's name is empty")
    return Path(text)
