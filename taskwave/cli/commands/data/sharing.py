"""Commands that share the plan through a git remote."""

import sys

import click

from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.model.sharing import BRANCH
from taskwave.model.text import some
from taskwave.service.sharing import exchange
from taskwave.service.sharing.types import ExchangeReply, StopReply


@click.command()
@click.argument("remote", required=False)
@click.option("--auto/--no-auto", default=None, help="Pull and push in the background, in this clone. Off at first.")
@click.option("--rejoin", is_flag=True, help="Go on after the branch was rewritten or deleted.")
@click.option("--stop", is_flag=True, help="Stop sharing in this clone. The remote keeps what it has.")
@with_project
async def share(run: Run, remote: str | None, auto: bool | None, rejoin: bool, stop: bool) -> None:
    """Share the plan through a git remote.

    The plan's text goes to the branch taskwave/plan of REMOTE, by default origin. Everyone who can read that
    repository can read it. Your checkout and your branches are not touched.
    """
    if stop and (remote or auto or rejoin):
        raise click.UsageError("--stop takes no remote and no other choice.")
    if stop:
        run.answer(await exchange.stop(run.project), _show_stopped)
        return
    announce = None if run.as_json else _announce
    may_ask = sys.stdin.isatty()
    reply = await exchange.share(run.project, remote, auto=auto, rejoin=rejoin, may_ask=may_ask, announce=announce)
    run.answer(reply, _show_shared)


@click.command()
@click.option("--dry-run", is_flag=True, help="Show what would change, and change nothing.")
@with_project
async def pull(run: Run, dry_run: bool) -> None:
    """Merge the shared plan into this one."""
    run.answer(await exchange.pull(run.project, dry_run=dry_run, may_ask=sys.stdin.isatty()), _show_exchange)


@click.command()
@click.option("--background", is_flag=True, hidden=True)
@with_project
async def push(run: Run, background: bool) -> None:
    """Pull, and then send this plan's changes to the remote."""
    if background:
        await exchange.push_in_background(run.project)
    else:
        run.answer(await exchange.push(run.project, may_ask=sys.stdin.isatty()), _show_exchange)


def _announce(remote: str, url: str) -> None:
    say(f"The plan's text goes to {remote} ({url}), on the branch {BRANCH}.")
    say("That is every title, description, note and result.\nEveryone who can read that repository can read them.")


def _show_shared(reply: ExchangeReply) -> None:
    _show_exchange(reply)
    if reply.get("auto"):
        say("This clone now pulls and pushes by itself.")
    else:
        say("Use taskwave pull and taskwave push.\nTo have that done for you: taskwave share --auto")


def _show_exchange(reply: ExchangeReply) -> None:
    created, updated, remote = reply.get("created", []), reply.get("updated", []), reply["remote"]
    if created:
        say(f"{'Would add' if reply.get('dry_run') else 'Added'} from {remote}: {some(created)}")
    if updated:
        say(f"{'Would update' if reply.get('dry_run') else 'Updated'} from {remote}: {some(updated)}")
    if count := reply.get("pushed"):
        say(("Pushed", "green"), f" {count:,} {'item' if count == 1 else 'items'} to {remote}.")
    elif "pushed" in reply:
        say(f"Everything is pushed to {remote}.")
    elif not (created or updated):
        say(f"No task is new or changed on {remote}.")


def _show_stopped(reply: StopReply) -> None:
    say("Sharing is off in this clone. The remote keeps what was pushed." if reply["stopped"] else "Sharing is off.")
