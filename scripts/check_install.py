"""Check that Taskwave installs and works outside its checkout, on the base dependencies alone.

Needs git and uv, which the dev extra brings. The wheel is built from the working tree, and the git URL gives HEAD.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import venv
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parent.parent
Command = Sequence[str | Path]

_PATIENCE_SECONDS = 900
# Each of these needs an extra, and must say so before it connects to anything.
_NEEDS_EXTRA = {
    "postgres": (["status", "--db", "postgresql:///plans?host=/nonexistent"], ""),
    "llm": (["draft", "plan.md", "--dry-run"], 'model = "openai/none"\n'),
}


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {fault}")


def run(
    command: Command, folder: Path, *, feed: str = "", code: int | None = 0, variables: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run it with nothing in the environment that leads to the checkout or to a plan."""
    dropped = ("TASKWAVE_", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment | {"PYTHONUTF8": "1", "TASKWAVE_BACKUPS": "off", **(variables or {})},
        input=feed,
        capture_output=True,
        encoding="utf-8",
        timeout=_PATIENCE_SECONDS,
    )
    told = f"`{shlex.join(map(str, command))}` exited {done.returncode}:\n{done.stdout}{done.stderr}"
    require(code in (None, done.returncode) and "Traceback" not in done.stderr, told)
    return done


def build_wheel(scratch: Path) -> Path:
    # uv builds the wheel from the source distribution, so a file missing from either shows.
    run([find_uv_bin(), "build", "--out-dir", scratch / "dist", ROOT], scratch)
    [wheel] = (scratch / "dist").glob("*.whl")
    tracked = run(["git", "ls-files", "-z", "taskwave"], ROOT).stdout.split("\0")[:-1]
    require(tracked, "git tracks nothing under taskwave/")
    with zipfile.ZipFile(wheel) as archive:
        missing = sorted(set(tracked) - set(archive.namelist()))
    require(not missing, f"the wheel lacks {', '.join(missing)}")
    print(
        f"ok: the wheel has all {len(tracked)} tracked files, {sum(not n.endswith('.py') for n in tracked)} not Python"
    )
    return wheel


def with_pip(source: str, folder: Path) -> Command:
    venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    run([programs / "python", "-m", "pip", "install", source], folder)
    return [programs / "taskwave"]


def with_uvx(source: str, folder: Path) -> Command:
    uvx = Path(find_uv_bin()).with_stem("uvx")
    return [uvx, "--isolated", "--python", sys.executable, "--from", source, "taskwave"]


def use(taskwave: Command, project: Path, variables: Mapping[str, str]) -> str:
    """Do what a new user does. Returns the name of the program that `setup` tells clients to start."""
    (project / ".taskwave").mkdir(parents=True)

    def output(*arguments: str, code: int | None = 0) -> str:
        done = run([*taskwave, *arguments], project, code=code, variables=variables)
        return done.stdout + (done.stderr if code is None else "")

    def expect(words: str, *arguments: str, code: int | None = 0) -> None:
        said = output(*arguments, code=code)
        require(words in said, f"`taskwave {shlex.join(arguments)}` did not say {words!r}:\n{said}")

    expect("doctor", "--help")  # imports every command
    expect("100%", "demo")
    (project / "plan.md").write_text("# Launch\n\n- [ ] Write the notes\n", encoding="utf-8")
    output("import", "plan.md")
    expect("ready", "add", "Send the mail")
    expect("Write the notes", "search", "notes")
    expect("Wave 1", "plan")
    expect("Launch", "status")
    expect("OK", "verify")
    expect("extras: none", "doctor")
    expect("[mcp_servers.taskwave]", "setup", "codex", "--print")

    output("setup", "claude-code", "--tools", "all")
    entry = json.loads((project / ".mcp.json").read_bytes())["mcpServers"]["taskwave"]
    answers = run([entry["command"], *entry["args"]], project.parent, feed=_requests(), variables=variables).stdout
    require("Send the mail" in answers, f"the entry that setup wrote did not serve the plan:\n{answers}")
    require('"start_workflow"' in answers, f"the server did not list every tool:\n{answers}")

    for extra, (arguments, settings) in _NEEDS_EXTRA.items():
        (project / ".taskwave" / "config.toml").write_text(settings, encoding="utf-8")
        expect(f"[{extra}]", *arguments, code=None)
    return Path(entry["command"]).stem


def _requests() -> str:
    hello = {"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": "check", "version": "0"}}
    messages: list[dict[str, object]] = [
        {"id": 1, "method": "initialize", "params": hello},
        {"method": "notifications/initialized"},
        {"id": 2, "method": "tools/list"},
        {"id": 3, "method": "tools/call", "params": {"name": "query_tasks", "arguments": {}}},
    ]
    return "".join(json.dumps({"jsonrpc": "2.0", **message}) + "\n" for message in messages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="also pip from a git URL, and uvx from both")
    everything = parser.parse_args().all
    with tempfile.TemporaryDirectory(prefix="taskwave-install-") as name:
        scratch = Path(name).resolve()
        sources = {"the wheel": str(build_wheel(scratch)), "a git URL": f"git+{ROOT.as_uri()}"}
        ways = [(tool, source) for tool in ("pip", "uvx") for source in sources]
        # doctor reads the clients' files in the home folder, and the developer's own are not under test.
        (home := scratch / "home").mkdir()
        homes = ("HOME", "USERPROFILE", "CLAUDE_CONFIG_DIR", "CODEX_HOME", "GEMINI_CLI_HOME", "XDG_CONFIG_HOME")
        variables = dict.fromkeys((*homes, "APPDATA", "LOCALAPPDATA"), str(home)) | {
            "UV_CACHE_DIR": str(scratch / "uv")
        }
        for n, (tool, source) in enumerate(ways if everything else ways[:1]):
            taskwave = (with_pip if tool == "pip" else with_uvx)(sources[source], scratch / f"venv-{n}")
            program = use(taskwave, scratch / f"project {n}", variables)
            require(program.startswith("uv") == (tool == "uvx"), f"under {tool}, setup's entry starts {program}")
            print(f"ok: {tool} from {source}", flush=True)


if __name__ == "__main__":
    main()
