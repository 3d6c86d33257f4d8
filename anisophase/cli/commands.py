"""One function for each command. Each imports what it needs, so that the others start quickly."""

import json
import logging
from argparse import Namespace
from functools import partial

from anisophase.host.communicators import choose_communicator, refuse_copies
from anisophase.host.launch import start_mpi
from anisophase.host.launcher import is_launched
from anisophase.host.stopping import EXIT_STOPPED, StopRequest, parse_duration


def run(options: Namespace) -> int:
    """Run a simulation. Collective."""
    limit = None if options.max_wall_time is None else parse_duration(options.max_wall_time)
    with StopRequest(limit) as stop:
        from anisophase.convergence.resuming import config_to_run
        from anisophase.output.collective import explaining, on_root
        from anisophase.runner.request import Request, default_folder

        folder = options.out or default_folder(options.config)
        load = partial(
            config_to_run, options.config, options.overrides, folder, resume=options.resume
        )
        # A lone process refuses a bad config at once. Ranks need MPI to agree on refusing it.
        loaded = None if is_launched() else explaining(load)
        work = (options.config, options.overrides, folder.absolute())
        comm = choose_communicator(start_mpi(), work)
        stop.listen()
        refuse_copies(folder)
        from anisophase.runner.failure import ending_all_ranks

        with ending_all_ranks(comm):
            from anisophase.convergence.estimated_run import run_with_estimate

            config, warnings = loaded or on_root(comm, load)
            request = Request(
                config=config,
                folder=folder,
                resume=options.resume,
                overwrite=options.overwrite,
                ignore_memory=options.ignore_memory,
                quiet=options.quiet,
                warnings=warnings,
            )
            result = run_with_estimate(request, stop, comm)
    return EXIT_STOPPED if result.status == "stopped" else 0


def check(options: Namespace) -> int:
    """Validate a config, print what follows from it, and draw its start if asked."""
    from anisophase.checks.summary import describe, labelled
    from anisophase.checks.warnings import config_warnings
    from anisophase.materials.loading import load_config

    config = load_config(options.config, options.overrides)
    print(describe(config), flush=True)
    for warning in config_warnings(config):
        logging.getLogger(__name__).warning("%s", warning)
    if config.material and options.trial and not is_launched():
        from anisophase.convergence.cost import describe_cost

        print(labelled("cost"), end="", flush=True)
        print(describe_cost(config, options.trial))
    if options.draw:
        from anisophase.cli.pictures import _announce
        from anisophase.viz.start import draw_start

        draw_start(config, options.draw)
        _announce(options.draw)
    return 0


def examples(options: Namespace) -> int:
    """List the shipped configs with their first comments, or print one."""
    from anisophase.config import example_names, example_text, example_title

    if options.name is not None:
        print(example_text(options.name), end="")
        return 0
    width = max(map(len, example_names()))
    for name in example_names():
        print(f"{name:{width}}  {example_title(name)}")
    return 0


def schema(_options: Namespace) -> int:
    """Print the JSON Schema."""
    from anisophase.config import json_schema

    print(json.dumps(json_schema(), indent=2))
    return 0


def doctor(_options: Namespace) -> int:
    """Report on the installation."""
    from anisophase.host.doctor import doctor

    return doctor()
