"""Report the numerical stack, and name the remedy for what is wrong with it."""

import platform
import sys

from anisophase.host.checks.compiling import check_cache, check_compiler
from anisophase.host.checks.stack import check_launcher, check_packages, check_stack
from anisophase.host.versions import versions


def doctor() -> int:
    """Print the report. Return 1 if runs cannot work, else 0."""
    print(", ".join(f"{name} {version}" for name, version in versions().items()))
    print(f"{sys.executable} on {platform.platform()}\n")
    problems = 0
    for check in (check_packages, check_stack, check_cache, check_compiler, check_launcher):
        for finding in check():
            print(f"{finding.level:8} {finding.text}", flush=True)
            if finding.remedy:
                print(f"{'':8} Remedy: {finding.remedy}", flush=True)
            problems += finding.level == "problem"
    print("\nanisophase cannot run until this is mended." if problems else "\nanisophase can run.")
    return 1 if problems else 0
