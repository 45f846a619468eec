"""The command that moves a plan between stores."""

import click

from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from taskwave.service.transfer.copy import copy_plan
from taskwave.service.transfer.types import CopyReply
from taskwave.service.transfer.verify import verify


class _VerifiedCopy(CopyReply):
    ok: bool
    problems: list[str]


@click.command()
@click.argument("stores", nargs=-1, metavar="[SOURCE] DESTINATION")
@with_project
async def copy(run: Run, stores: tuple[str, ...]) -> int:
    """Copy the plan, with its history, to an empty store.

    Each store is a file or a postgresql:// URL. SOURCE is this project's store unless it is
    given, and is left as it is. The copy is then verified; a fault exits 1.
    """
    # Count the arguments here. click's own error would print an extra one, which may be a URL with a password.
    if len(stores) not in (1, 2) or not all(stores):
        raise click.UsageError("Give a destination, or a source and a destination.")
    root = run.project.location.root
    origin = locate(stores[0], root) if len(stores) == 2 else run.project.location
    async with Project(origin) as source, Project(locate(stores[-1], root), backups=False) as destination:
        reply = await copy_plan(source, destination)
        verdict = await verify(destination)
    verified: _VerifiedCopy = {**reply, "ok": verdict["ok"], "problems": verdict["problems"]}
    run.answer(verified, _show)
    return 0 if verdict["ok"] else 1


def _show(reply: _VerifiedCopy) -> None:
    say(f"Copied {reply['tasks']} tasks and {reply['changes']} changes to {reply['destination']}")
    for problem in reply.get("problems", ()):
        say(("Fault: ", "red"), problem)
    if reply["ok"]:
        say("To use the copy, set TASKWAVE_DB or --db to it. The source is unchanged.")
    else:
        say("Run taskwave verify --repair on the copy before you use it.")
