"""`taskwave edit`."""

from collections.abc import Sequence
from typing import Any

import click

from taskwave.cli import display
from taskwave.cli.commands.tasks import changes, fields, targets
from taskwave.cli.common import Run, agent_option, with_project
from taskwave.cli.display import say
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import DEFAULTS, Json
from taskwave.service.reports import history
from taskwave.service.reports.query import task_detail
from taskwave.service.reports.types import TaskView, UpdateReply

# The flags whose names differ from their fields'.
_FIELD_NAMES = {"after": "depends_on", "criterion": "criteria", "file": "files", "tag": "tags", "meta": "metadata"}


@click.command()
@targets.ids_argument
@click.option("--title", help="A new title.")
@fields.field_options
@click.option("--add-tag", multiple=True, metavar="TAG", help="Add a tag, and keep the others.")
@click.option("--remove-tag", multiple=True, metavar="TAG", help="Remove one tag.")
@click.option("--add-depends-on", "--add-after", multiple=True, metavar="ID", help="Add a prerequisite.")
@click.option("--remove-depends-on", "--remove-after", multiple=True, metavar="ID", help="Remove a prerequisite.")
@click.option("--clear", multiple=True, metavar="FIELD", help="Empty a field, such as due or tags. Repeatable.")
@click.option("--note", "-m", help="Add a note.")
@click.option("--pin", metavar="TEXT", help="Add a standing decision, which every task under it is told.")
@click.option("--unpin", metavar="TEXT", help="Take that decision down.")
@click.option("--checkpoint", help="Where the work stands, for whoever resumes it.")
@targets.token_option
@agent_option
@with_project
async def edit(run: Run, ids: tuple[str, ...], token: int | None, agent: str | None, **flags: Any) -> None:
    """Change fields, tags and links, add a note or pin a decision.

    With no flag, it opens them in $EDITOR. A repeatable flag such as --tag replaces the whole list.
    --meta sets one key, and KEY= removes it.

    \b
    taskwave edit 4 5 --priority high --add-tag ui
    taskwave edit 6 --estimate 1h30m --clear due
    """
    tasks = targets.only_ids(ids, 'Give a new title as --title "TEXT".')
    given = fields.read(flags)
    if not given:
        await _in_editor(run, tasks, agent)
        return
    added, removed = (fields.split(given.pop(name, ())) for name in ("add_tag", "remove_tag"))
    update, token_to_send = _as_update(given), targets.given_token(tasks, token)
    if not (added or removed):
        await _send(run, {**targets.target(tasks), **update, "token": token_to_send}, agent)
        return
    edits = []
    for task in await run.project.read(lambda plan: plan.tasks(tasks)):
        kept = () if "tags" in update["clear"] else update.get("tags", task.tags)
        tags = [tag for tag in dict.fromkeys((*kept, *added)) if tag not in removed]
        clear = [name for name in update["clear"] if name != "tags"] + ([] if tags else ["tags"])
        own = token_to_send if len(tasks) == 1 or str(task.token) == str(token_to_send) else None
        edits.append(update | {"id": task.id, "tags": tags, "clear": clear, "version": task.version, "token": own})
    await _send_each(run, edits, agent)


def _as_update(given: Json) -> Json:
    """Flags as the arguments of an update. An empty value, as in --assignee "", clears its field."""
    notes = [name for name in ("note", "pin", "unpin") if name in given]
    if len(notes) > 1:
        raise TaskwaveError("invalid_input", f"Give --{notes[0]} or --{notes[1]}, not both.")
    if notes and notes != ["note"]:
        given = given | {"note": given[notes[0]], "pin": notes == ["pin"]}
    if given.get("title") == "":
        raise TaskwaveError("invalid_input", "--title is blank.", "Give it some text.")
    update = {name: value for name, value in given.items() if name not in ("unpin", "meta", "clear")}
    if "meta" in given:
        update["merge_metadata"] = fields.metadata(given["meta"])
    named = [_FIELD_NAMES.get(name, name) for name in fields.split(given.get("clear", ()))]
    emptied = [name for name, value in update.items() if name in DEFAULTS and value in ("", [], ("",))]
    return update | {"clear": named + emptied}


async def _in_editor(run: Run, tasks: Sequence[int], agent: str | None) -> None:
    from taskwave.cli.commands.tasks import editor  # loads yaml

    async def read() -> list[TaskView]:
        return await run.project.read(lambda plan: [task_detail(plan, task) for task in plan.tasks(tasks)])

    before = editor.document(await read())
    after = editor.edited(before)
    with editor.keeping(after):
        wanted = editor.differences(before, after)
        if not wanted:
            run.answer({}, lambda _: say("Nothing was changed."))
            return
        # Others may have worked on the tasks meanwhile. Only an edit of the same field is a conflict.
        now = await read()
        versions = {view["id"]: view["version"] for view in now}
        for task, theirs in editor.differences(before, editor.document(now)).items():
            if both := sorted(theirs.keys() & wanted.get(task, {}).keys()):
                cause = f"Someone changed the {both[0]} of {task} while you were editing. Nothing was changed."
                raise TaskwaveError("version_conflict", cause, f"Run taskwave edit {task} again.")
        edits = [{"id": task, "version": versions[task], **editor.as_update(new)} for task, new in wanted.items()]
        await _send_each(run, edits, agent)


async def _send_each(run: Run, edits: list[Json], agent: str | None) -> None:
    await _send(run, edits[0] if len(edits) == 1 else {"edits": edits}, agent)


async def _send(run: Run, arguments: Json, agent: str | None) -> None:
    """Make the update, and print what it changed, from what to what."""
    reply = await run.call("update_task", **arguments, agent=agent)
    number = reply.get("change")
    made = await run.project.read(lambda plan: history.digest(plan, None, number - 1, 1)[0]) if number else []

    def show(reply: UpdateReply) -> None:
        for change in made:
            changes.show_edits(change)
        display.outcome(reply)

    run.answer(reply, show)
