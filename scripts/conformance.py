"""Run the MCP conformance suite's scenarios that apply to a product against the HTTP server.

    python scripts/conformance.py [--folder FOLDER]

It needs npm, and installs the suite with the Node 22 that it requires into FOLDER, or into a temporary one.
The suite's other scenarios call fixture tools and prompts that only its own test server has.
"""

import argparse
import asyncio
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from starlette.types import Receive, Scope, Send

from taskwave import tools
from taskwave.server.http import serve as http
from taskwave.server.http import tokens as http_tokens
from taskwave.server.http.guard import Hosts
from taskwave.server.http.streams import Streams
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project

PACKAGES = ("node@22", "@modelcontextprotocol/conformance@0.1.16")
SCENARIOS = (
    "server-initialize",
    "ping",
    "tools-list",
    "resources-list",
    "prompts-list",
    "server-sse-multiple-streams",
    "dns-rebinding-protection",
)


def install(folder: Path) -> list[str]:
    """The command that starts the suite."""
    npm = shutil.which("npm") or sys.exit("This needs npm. Install Node, then run it again.")
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "node_modules" / "@modelcontextprotocol" / "conformance").is_dir():
        subprocess.run([npm, "install", "--prefix", folder, "--no-audit", "--no-fund", *PACKAGES], check=True)
    return [npm, "exec", "--no", "--", "conformance", "server"]


async def failures(suite: list[str], folder: Path, scratch: Path) -> list[str]:
    async with Project(locate(scratch / "plan.db", scratch)) as project:
        await tools.call(project, "create_tasks", {"tasks": ["A goal"]})
        streams, tokens = Streams(), http_tokens.load(project.location)
        app = http.build(project, tokens, Hosts("127.0.0.1"), streams)

        async def with_token(scope: Scope, receive: Receive, send: Send) -> None:
            # The suite cannot send a token. With one added, a refusal can only come from the Host or the Origin.
            scope["headers"] = [*scope.get("headers", ()), (b"authorization", f"Bearer {tokens.full}".encode())]
            await app(scope, receive, send)

        failed = []
        with socket.create_server(("127.0.0.1", 0)) as listener:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}/mcp"
            async with http.hosting(with_token, listener, streams):
                for scenario in SCENARIOS:
                    command = [*suite, "--url", url, "--scenario", scenario]
                    run = await asyncio.to_thread(subprocess.run, command, cwd=folder, capture_output=True, text=True)
                    counts = [line for line in run.stdout.splitlines() if line.startswith("Passed: ")]
                    passed = run.returncode == 0 and bool(counts) and not counts[-1].startswith("Passed: 0")
                    print(f"ok   {scenario}: {counts[-1]}" if passed else f"FAIL {scenario}\n{run.stdout}{run.stderr}")
                    failed += [] if passed else [scenario]
        return failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--folder", type=Path, help="where to keep the suite between runs")
    chosen = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TASKWAVE_BACKUPS"] = "off"
        folder = (chosen or Path(scratch, "suite")).resolve()
        failed = asyncio.run(failures(install(folder), folder, Path(scratch)))
    print(f"{len(SCENARIOS) - len(failed)} of {len(SCENARIOS)} scenarios passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
