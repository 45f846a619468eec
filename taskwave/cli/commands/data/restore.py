"""The command that lists backups and brings one back."""

from datetime import datetime

import click

from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.service.transfer import backups
from taskwave.service.transfer.types import BackupList, RestoreReply


@click.command()
@click.argument("backup", required=False)
@click.option("--all", "everywhere", is_flag=True, help="Also list other projects' backups, such as a moved project's.")
@click.option("--fresh", is_flag=True, help="Start an empty plan here. The old one stays in the list.")
@with_project
async def restore(run: Run, backup: str | None, everywhere: bool, fresh: bool) -> None:
    """List the backups, or bring one back.

    BACKUP is `latest`, a number from the list, or a file. The plan that it replaces is kept as a backup.
    Servers can keep running.
    """
    if backup and fresh:
        raise click.UsageError("Give a backup or --fresh, not both.")
    if backup or fresh:
        file = backups.choose(run.project, backup) if backup else None
        run.answer(await backups.restore_backup(run.project, file), _show_restored)
    else:
        run.answer(backups.list_backups(run.project, everywhere=everywhere), _show_list)


def _show_list(reply: BackupList) -> None:
    if "backups" not in reply:
        say(f"{reply['store']} has no backups. If the project was moved or renamed, try: taskwave restore --all")
        return
    for view in reply["backups"]:
        when = datetime.fromisoformat(view["saved_at"]).astimezone()
        holds = f"tasks: {view['tasks']}, changes: {view['changes']}" if "tasks" in view else "unreadable"
        origin = view["kind"] if view["store"] == reply["store"] else f"of {view['store']}"
        if fate := view.get("former_plan"):
            origin += ", a plan that was replaced" if fate == "replaced" else ", the plan from before --fresh"
        say((f"{view['number']:>3}", "bold"), f"  {when:%Y-%m-%d %H:%M:%S}  {holds}  ", (origin, "dim"))
    say("To bring one back: taskwave restore NUMBER")


def _show_restored(reply: RestoreReply) -> None:
    if "restored" in reply:
        say(("Restored", "green"), f" {reply['store']} (tasks: {reply['tasks']}, changes: {reply['changes']}).")
    else:
        say("The plan is empty now. Its backups are still listed by: taskwave restore")
    if "previous" in reply:
        say(f"The store as it was is in {reply['previous']}")
