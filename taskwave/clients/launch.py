"""The command that starts this installation from a client, without relying on PATH or an active virtual environment."""

import json
import os
import shutil
import sys
from importlib import metadata, util
from pathlib import Path

from taskwave.model.errors import TaskwaveError

# Each extra, and a module that it brings.
EXTRAS = {"llm": "litellm", "postgres": "psycopg", "semantic": "wordllama"}


def installed_extras() -> list[str]:
    """The names of the optional extras that are installed."""
    return [extra for extra, module in EXTRAS.items() if util.find_spec(module)]


def command() -> list[str]:
    """The words that a client must run in place of `taskwave`.

    Raises `TaskwaveError` if we run from a temporary cache and cannot tell where we were installed from.
    """
    prefix = Path(sys.prefix).resolve()
    if not any(os.path.exists(folder / "CACHEDIR.TAG") for folder in prefix.parents[:2]):
        # Without -P, a project's own mcp/ or click.py would be imported in place of ours.
        return [sys.executable, "-P", "-m", "taskwave"]

    # uvx and `pipx run` keep this environment in a cache that may be emptied, so the client must go through them.
    source = _source()
    if source and (runner := _runner(prefix)):
        return [*runner, source, "taskwave"]
    raise TaskwaveError(
        "invalid_input",
        f"Taskwave runs from a cache ({prefix}) and cannot tell how to get there again.",
        "Install it with `uv tool install` or `pipx install`, and run this again.",
    )


def _runner(prefix: Path) -> list[str] | None:
    if (prefix / "pipx_metadata.json").exists():
        program, arguments = shutil.which("pipx"), ["run", "--spec"]
    elif program := shutil.which("uvx"):
        arguments = ["--from"]
    else:
        program, arguments = os.environ.get("UV"), ["tool", "run", "--from"]
    return [os.path.abspath(program), *arguments] if program else None


def _source() -> str | None:
    """A pip requirement for this exact code and its extras, or None if its origin is unknown.

    It is never the bare name, because on a package index that name could be someone else's package.
    """
    try:
        origin = json.loads(metadata.distribution("taskwave").read_text("direct_url.json") or "null")
    except metadata.PackageNotFoundError:
        return None
    if not origin:
        return None
    url = origin["url"]
    if vcs := origin.get("vcs_info"):
        # With the commit named, a start needs no fetch.
        url = f"{vcs['vcs']}+{url}@{vcs['commit_id']}"
    if origin.get("subdirectory"):
        url += f"#subdirectory={origin['subdirectory']}"
    extras = ",".join(installed_extras())
    return f"taskwave[{extras}] @ {url}" if extras else f"taskwave @ {url}"
