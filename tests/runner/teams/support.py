"""A shell script in the place of a reviewing client, and a record of who ran what, and where."""

from pathlib import Path

from tests.runner.support import lines

REVIEWER = ("--reviewer", "claude-code")
# A worker that starts with this notes its task, its peer number and its folder.
NOTE = 'echo "$TASKWAVE_TASK ${TASKWAVE_PEER:-0} $PWD" >> "$NOTES/ran"\n'
# The script answers with `say TEXT`. It finds its question in $asked, and the start of a verdict in $V.
CLIENT = r"""#!/bin/sh
asked=$(mktemp "$NOTES/asked.XXXXXX"); cat > "$asked"
V=$(tail -n 1 "$asked" | cut -d: -f1):
say() {
    printf '{"type":"result","total_cost_usd":0.25,"usage":{"input_tokens":100},"result":"%s"}\n' "$1"
}
"""


def asked(notes):
    return [path.read_text() for path in sorted(notes.glob("asked.*"), key=lambda path: path.stat().st_mtime_ns)]


def ran(notes):
    """Each start of a worker, as its task, its peer number and the name of its folder."""
    starts = [line.split(" ", 2) for line in lines(notes / "ran")]
    return [(task, int(peer), Path(folder).name) for task, peer, folder in starts]


def worktrees(checkout):
    return sorted(path.name for path in checkout.glob(".taskwave/worktrees/*") if path.is_dir())
