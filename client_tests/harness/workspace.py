"""A scratch home and a scratch git project, and running programs there."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from client_tests.harness.installation import TESTS, VARIABLE

# Long enough for a busy machine. A program that needs it has hung.
PATIENCE = 600


class Workspace:
    """After a failure, `commands.log` and `requests.jsonl` in `root` show what happened."""

    def __init__(self, root):
        self.root = root
        self.home = root / "home"
        self.project = root / "project"
        programs = Path(os.environ[VARIABLE]) / "node_modules" / ".bin"
        path = f"{root / 'bin'}:{programs}:/usr/bin:/bin"
        self.env = {
            "PATH": path,
            "HOME": str(self.home),
            "TMPDIR": str(root / "tmp"),
            "LANG": "C.UTF-8",
            "SHELL": "/bin/bash",
            "DO_NOT_TRACK": "1",
            "NO_COLOR": "1",
        }
        (root / "tmp").mkdir()
        launcher = root / "bin" / "taskwave"
        python = shlex.join(["env", f"PYTHONPATH={TESTS.parent}", sys.executable, "-P"])
        write(launcher, f'#!/bin/sh\nexec {python} -m taskwave "$@"\n')
        launcher.chmod(0o755)
        write(self.home / ".profile", f"PATH={shlex.quote(path)}\n")  # Clients run commands in a login shell.
        write(self.home / ".gitconfig", "[user]\n\tname = Tester\n\temail = tester@example.invalid\n")
        write(self.project / "README.md", "# Scratch\n")
        self.run("git", "init", "--quiet", "--initial-branch", "main")
        self.commit()

    def run(self, *command, check=True, stdin="", timeout=PATIENCE):
        """Run a command in the project, and return its `CompletedProcess`."""
        env = self.env | {"PWD": str(self.project)}
        # Files, because a process that the command leaves behind would keep a pipe open.
        with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
            try:
                done = subprocess.run(
                    command,
                    cwd=self.project,
                    env=env,
                    input=stdin.encode(),
                    stdout=stdout,
                    stderr=stderr,
                    timeout=timeout,
                )
            finally:
                stdout.seek(0)
                stderr.seek(0)
                printed = stdout.read(), stderr.read()
                append(self.root / "commands.log", f"$ {shlex.join(map(str, command))}\n{''.join(printed)}\n")
        done.stdout, done.stderr = printed
        assert not (check and done.returncode), f"{command} ended with {done.returncode}:\n{''.join(printed)[-3000:]}"
        return done

    def commit(self):
        self.run("git", "add", "--all")
        self.run("git", "commit", "--quiet", "--message", "Save the files")

    def call(self, tool, **arguments):
        """Call one of Taskwave's tools from outside the client, and return its reply."""
        return json.loads(self.run("taskwave", "call", tool, json.dumps(arguments)).stdout)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def update_json(path, **values):
    """Set these top-level names in a JSON file, which need not exist."""
    old = json.loads(path.read_text()) if path.exists() else {}
    write(path, json.dumps(old | values, indent=2))
