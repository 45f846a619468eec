"""Running one command in its own process group, with its output in files."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import anyio

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import printable

# Seconds between SIGTERM and SIGKILL.
PATIENCE = 5.0
TAIL_CHARS = 2_000

_WATCHDOG = str(Path(__file__).with_name("watchdog.py"))
_ESCAPES = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\))")
_SHELL_WORDS = {"&&", "||", "|", ";", "&", ">", ">>", "<", "2>&1"}


@dataclass(frozen=True)
class Exit:
    """How a command ended. `code` is None if it did not start, timed out, or lost its watchdog."""

    code: int | None
    problem: str | None  # None after exit 0; else the rest of a sentence that starts with "The command"
    started: bool = True


async def run_command(
    argv: Sequence[str],
    *,
    cwd: Path,
    env: Mapping[str, str],
    stdin: Path | None,
    stdout: Path,
    stderr: Path,
    timeout: float | None = None,
    holding: Sequence[int] = (),
    patience: float = PATIENCE,
) -> Exit:
    """Run a command until it ends. When this returns or is cancelled, every process that it started is gone.

    `holding` lists file descriptors of locks. They stay held until then, even if the runner itself is killed.
    """
    files = [str(path) for path in (stdin or os.devnull, stdout, stderr)]
    report, watchdog = b"", None
    try:
        # Shielded, since a cancelled start would kill the watchdog but leave its command running.
        with anyio.CancelScope(shield=True):
            watchdog = await anyio.open_process(
                [sys.executable, "-I", "-S", _WATCHDOG, *files, str(patience), *argv],
                cwd=cwd,
                env={**env, "PWD": str(cwd)},
                stderr=subprocess.DEVNULL,
                # A Ctrl-C is for the runner alone, which gives its workers time.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                pass_fds=() if sys.platform == "win32" else holding,
            )
    except OSError as error:
        return Exit(None, f"could not start: {error}", started=False)
    assert watchdog and watchdog.stdin and watchdog.stdout
    try:
        with anyio.move_on_after(timeout) as limit:
            await watchdog.wait()
    finally:
        with anyio.CancelScope(shield=True):
            await watchdog.stdin.aclose()
            async for chunk in watchdog.stdout:
                report += chunk
            await watchdog.aclose()
        said = dict(line.partition(" ")[::2] for line in report.decode(errors="replace").splitlines())
        if "pid" in said and "exit" not in said and sys.platform != "win32":
            with suppress(OSError):  # someone killed the watchdog
                os.killpg(int(said["pid"]), signal.SIGKILL)
    if limit.cancelled_caught:
        return Exit(None, f"timed out after {timeout:g} s")
    if "error" in said:
        return Exit(None, f"could not start: {said['error']}", started=False)
    if "exit" not in said:
        return Exit(None, "was killed")
    code = int(said["exit"])
    if code < 0:
        return Exit(code, f"was ended by signal {-code}")
    return Exit(code, f"exited with {code}" if code else None)


def without(env: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """Return an environment that lacks these variables."""
    return {name: value for name, value in env.items() if name not in names}


def tail(log: Path, chars: int = TAIL_CHARS) -> str:
    """Return the last `chars` characters of a log as plain text, without reading the whole file."""
    try:
        with log.open("rb") as file:
            skipped = file.seek(max(0, file.seek(0, os.SEEK_END) - 8 * chars))
            text = file.read().decode(errors="replace")
    except OSError:
        return ""
    # A progress bar redraws its line after a carriage return: keep only the last version.
    lines = (line.rstrip("\r").rpartition("\r")[2] for line in _ESCAPES.sub("", text).split("\n"))
    text = printable("\n".join(lines)).strip()
    return "…" + text[1 - chars :] if skipped or len(text) > chars else text


def split_command(text: str, flag: str) -> list[str]:
    """Split a command line into words. `flag` names the option that it came from, for error messages."""
    try:
        words = shlex.split(text.replace("\\", "\\\\") if sys.platform == "win32" else text)
    except ValueError as error:
        raise TaskwaveError("invalid_input", f"{flag} cannot be read: {error}.", "Mend its quoting.") from None
    if not words:
        raise TaskwaveError("invalid_input", f"{flag} is empty.", f'Give a command, as in {flag} "pytest -q".')
    if operator := next((word for word in words if word in _SHELL_WORDS and f" {word} " in f"{text} "), None):
        raise TaskwaveError(
            "invalid_input",
            f"{flag} runs with no shell, so {operator} would be passed on as a word.",
            f"Put the commands in a script, or write {flag} {shlex.quote(shlex.join(['sh', '-c', text]))}.",
        )
    return words


def find_program(name: str) -> str:
    """Return a program's absolute path, so that every worktree runs the same one. Raise if there is none."""
    if found := shutil.which(name):
        return os.path.abspath(found)
    if os.path.isfile(name):
        remedy = "Make it executable and give its path, as in ./NAME, or put its interpreter first."
    elif " " in name:
        remedy = "Check its name and PATH. It runs with no shell, so give each word as its own argument."
    else:
        remedy = "Install it, or check its name and PATH."
    raise TaskwaveError("invalid_input", f"There is no program {name!r} to run.", remedy)


def project_program(name: str, cwd: Path, start: Path) -> str:
    """Like `find_program`, but a project's script is taken from `cwd`. One that git ignores is only in `start`."""
    own = (shutil.which(cwd / name) or shutil.which(start / name)) if os.path.dirname(name) else None
    return str(own or find_program(name))
