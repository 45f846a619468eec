"""Commands that look after the store."""

import os
from pathlib import Path

import click

from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.service.transfer.types import VerifyReply
from taskwave.service.transfer.verify import backup, verify


@click.command("verify")
@click.option("--repair", is_flag=True, help="Take a backup, then rebuild the tables from the log.")
@with_project
async def verify_(run: Run, repair: bool) -> int:
    """Replay the log and check the tables against it. Exits 1 on a fault."""
    reply = await verify(run.project, repair=repair)
    run.answer(reply, _show_verdict)
    return 0 if reply["ok"] else 1


def _show_verdict(reply: VerifyReply) -> None:
    for problem in reply.get("repaired", ()):
        say(("Repaired: ", "yellow"), problem)
    if "backup" in reply:
        say(f"The store as it was is in {reply['backup']}")
    for problem in reply.get("problems", ()):
        say(("Fault: ", "red"), problem)
    if reply["ok"]:
        say(("OK", "green"), f": {reply['tasks']} tasks match the log of {reply['changes']} changes.")
    else:
        remedy = "Restore an earlier backup." if "backup" in reply else "taskwave verify --repair rebuilds the tables."
        say(f"Faults found: {reply['problem_count']}. {remedy}")


@click.command("backup")
@click.argument("file", required=False, type=click.Path(path_type=Path))
@with_project
async def backup_(run: Run, file: Path | None) -> None:
    """Copy the store to FILE, or into its backups folder, even while servers run."""
    run.answer(
        await backup(run.project, file and Path(os.path.expanduser(file))), lambda reply: say(f"Saved {reply['path']}")
    )
