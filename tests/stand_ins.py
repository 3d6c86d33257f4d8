"""A machine on which shell scripts meet stand-ins for the programs that they call."""

import shutil
import subprocess

TOOLS = "bash cat cksum cp date dirname mkdir readlink rm sleep tee uname"


class Machine:
    """A folder with a PATH of its own: a few basic tools, and the programs that a test adds."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        for tool in TOOLS.split():
            (folder / "bin" / tool).symlink_to(shutil.which(tool))

    def add(self, path, body):
        program = self.folder / path
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_text(f"#!/usr/bin/env bash\n{body}\n")
        program.chmod(0o755)

    def run(self, *command, **environment):
        base = {"PATH": str(self.folder / "bin"), "HOME": str(self.folder)}
        return subprocess.run(
            command, cwd=self.folder, env=base | environment, capture_output=True, text=True
        )

    def lines(self, name):
        return (self.folder / name).read_text().splitlines()
