"""Commands that move a task along: claiming it, finishing it, and the actions."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import click

from taskwave.cli import display, own_claims
from taskwave.cli.commands.tasks import fields, targets
from taskwave.cli.commands.tasks.targets import ids_argument, token_option
from taskwave.cli.common import Run, agent_option, complete_id, id_argument, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import error_for_people, for_people
from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import UpdateAction
from taskwave.model.task import Json
from taskwave.model.text import label, labels
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import task_views
from taskwave.service.reports.types import ClaimReply, FinishReply, Progress, UpdateReply

_ACTIONS = get_args(UpdateAction)
_PROOF_OF_TASK = re.compile(r"((?:tw-)?\d+):(.*)", re.DOTALL | re.IGNORECASE)


@click.command()
@id_argument(required=False)
@click.option("--goal", metavar="ID", help="Pick within this task's subtree.")
@click.option("--lease-seconds", "--lease", metavar="TIME", help="How long to hold it: 2h, or seconds.")
@click.option("--takeover", is_flag=True, help="Take it from whoever holds it.")
@agent_option
@with_project
async def claim(run: Run, lease_seconds: str | None, **arguments: Any) -> None:
    """Take a task, or the next ready one."""
    lease = lease_seconds and fields.duration(lease_seconds, "--lease-seconds", "seconds")
    reply = await run.call("claim_task", lease_seconds=lease, **arguments)
    how = await how_to_finish(run, reply, arguments["agent"]) if "token" in reply else ""

    def show(reply: ClaimReply) -> None:
        if "token" in reply:
            display.task_line(reply["task"])
            say(how)
        else:
            say(display.status(reply["state"]), f": {for_people(reply['message'])}")
            display.stuck({"stuck": reply.get("stuck", []), "stuck_count": reply.get("stuck_count")})

    run.answer(reply, show)


async def how_to_finish(run: Run, claimed: Mapping[str, Any], agent: str | None) -> str:
    """Remember a new claim, and return the line that says how to finish its task."""
    task, token = claimed["task"]["id"], claimed["token"]
    command = f"When it is finished: taskwave done {task}"
    if not await own_claims.remember(run.project, task, token):
        return f"{command} --token {token}"
    named = f" --agent {shlex.quote(agent)}" if agent else ""
    return f"{command}{named}\nFrom anywhere else: taskwave done {task} --token {token}"


@click.command()
@ids_argument
@click.option("--result", "-m", help="What later tasks need to know, or why it failed.")
@click.option(
    "--proof",
    "proofs",
    multiple=True,
    metavar="[N=]TEXT",
    help="Proof of criterion N, or of each in turn. With several tasks, start it with ID: as in tw-2:1=TEXT.",
)
@click.option("--outcome", metavar="OUTCOME", help="done (the default), review or failed.")
@click.option("--artifact", "artifacts", multiple=True, metavar="PATH", help="What it produced. Repeatable.")
@click.option("--cost", metavar="COST", help="What it cost, in your own unit.")
@token_option
@agent_option
@with_project
async def done(run: Run, ids: tuple[str, ...], proofs: tuple[str, ...], token: int | None, **arguments: Any) -> None:
    """Finish tasks, in any order. One that you claimed here needs no token."""
    tasks = targets.only_ids(ids, 'Give a result as -m "TEXT".')
    own = await targets.remembered_tokens(run, tasks, token, arguments["agent"])
    arguments |= targets.target(tasks) | {"evidence": _evidence(proofs, tasks)}
    if len(tasks) > 1:
        arguments["tokens"] = own
    try:
        reply = await run.call("finish_task", token=targets.given_token(tasks, token) or own.get(tasks[0]), **arguments)
    except TaskwaveError as error:
        if error.code != "criteria_unmet":
            raise
        raise error_for_people(error) from None
    bars = [] if run.as_json else await run.project.read(lambda plan: _progress(plan, tasks))

    def show(reply: FinishReply) -> None:
        display.outcome(reply, bars)

    run.answer(reply, show)


def _evidence(proofs: Sequence[str], tasks: Sequence[int]) -> list[Json]:
    evidence: list[Json] = []
    for proof in proofs:
        task = tasks[0]
        if len(tasks) > 1:
            if not (named := _PROOF_OF_TASK.fullmatch(proof)):
                remedy = f'Start it with its task, as in --proof "{label(task)}:what you ran and saw".'
                raise TaskwaveError("invalid_input", "--proof does not say which task it is for.", remedy)
            task, proof = coerce.task_id(named[1]), named[2]
        position = 1 + sum(each["id"] == task for each in evidence)
        number, equals, text = proof.partition("=")
        numbered = equals and number.isdecimal()
        evidence.append(
            {"id": task, "criterion": number if numbered else position, "proof": text if numbered else proof}
        )
    return evidence


def _progress(plan: Snapshot, ids: Sequence[int]) -> list[tuple[str, Progress]]:
    """The progress of the tasks' goal, if they share one that is only part of the plan, and then that of the plan."""
    bars = [("the plan", task_views.progress(plan.totals))]
    goal, *others = plan.tasks(sorted({task.root for task in plan.tasks(ids)}))
    if goal.children and not others and goal.leaves != plan.totals.leaves:
        bars.insert(0, (f"goal {label(goal.id)}", task_views.progress(goal)))
    return bars


@click.command()
@click.argument("id", metavar="ID...", shell_complete=complete_id)
@click.argument("action", shell_complete=lambda ctx, param, typed: [a for a in _ACTIONS if a.startswith(typed)])
@click.argument("note", nargs=-1, metavar="[NOTE]")
@click.option("--into", metavar="ID", help="For merge: the task that stays.")
@token_option
@agent_option
@with_project
async def act(run: Run, id: str, action: str, note: tuple[str, ...], **arguments: Any) -> None:
    """Pause, resume, cancel, reopen or merge tasks, and more.

    ACTION is one of these. NOTE is the reason, the question or the answer.

    \b
    release    give up a claim, so that another can take the task
    pause      hold it until it is resumed
    ask        hold it until a person answers the NOTE
    resume     go on after a pause, or answer a question
    retry      try a failed task again
    approve    accept work that is in review
    reject     send it back, with what must change
    cancel     drop it; tasks that wait for it are stuck
    skip       drop it; tasks that wait for it go on
    reopen     open a closed task again
    merge      fold a duplicate into the task that --into names
    archive    keep closed work out of lists and progress
    unarchive  bring it back

    \b
    taskwave act 4 5 cancel "out of scope"
    taskwave act 6 resume "use port 8080"
    taskwave act 7 merge --into 3
    """
    # click cannot tell where the ids end.
    tasks, rest = targets.leading_ids([id, action, *note])
    if not tasks:
        later, words = targets.leading_ids(rest[1:])
        if not later:
            raise targets.not_an_id(id)
        command = shlex.join(["taskwave", "act", *labels(later), id, *words])
        if id == "merge":
            command = _merge_command(later, arguments["into"])
        raise TaskwaveError("invalid_input", f"The id comes first: {command}")
    if not rest:
        raise TaskwaveError(
            "invalid_input", "ACTION is missing.", f"After the ids, give one of: {', '.join(_ACTIONS)}."
        )
    action, *words = rest
    if action == "merge" and not arguments["into"]:
        named, _ = targets.leading_ids([word for word in words if word != "into"])
        command = _merge_command(tasks, label(named[0]) if named else "ID")
        raise TaskwaveError("invalid_input", "A merge needs the task that stays.", f"Run: {command}")
    await _apply(run, tasks, action, words, **arguments)


def _merge_command(tasks: Sequence[int], into: str | None) -> str:
    """The command that merges these tasks. With no `into`, the last of several is the one that stays."""
    names = labels(tasks)
    stays = into or (names.pop() if len(names) > 1 else "ID")
    return shlex.join(["taskwave", "act", *names, "merge", "--into", stays])


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="ID... [NOTE]", shell_complete=complete_id)
@click.option("--note", "-m", help="The note, if you prefer a flag.")
@agent_option
@with_project
async def approve(run: Run, words: tuple[str, ...], note: str | None, agent: str | None) -> None:
    """Accept work that is in review, which makes it done."""
    await _judge(run, "approve", words, note, agent)


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="ID... REASON", shell_complete=complete_id)
@click.option("--note", "-m", help="The reason, if you prefer a flag.")
@agent_option
@with_project
async def reject(run: Run, words: tuple[str, ...], note: str | None, agent: str | None) -> None:
    """Send work in review back, and say what must change."""
    await _judge(run, "reject", words, note, agent)


async def _judge(run: Run, action: str, words: Sequence[str], note: str | None, agent: str | None) -> None:
    tasks, rest = targets.leading_ids(words)
    if not tasks:
        raise targets.not_an_id(rest[0])
    await _apply(run, tasks, action, [*rest, note] if note else rest, token=None, agent=agent)


@click.command()
@click.argument("ids", nargs=-1, metavar="[ID]...", shell_complete=complete_id)
@agent_option
@with_project
async def archive(run: Run, ids: tuple[str, ...], agent: str | None) -> None:
    """Keep closed work out of lists and progress.

    With no ID, it archives every closed goal. taskwave act ID unarchive brings one back.
    """
    tasks = targets.target(targets.only_ids(ids, "Give only ids.")) if ids else {}
    run.answer(await run.call("update_task", **tasks, action="archive", agent=agent), display.outcome)


async def _apply(
    run: Run,
    tasks: list[int],
    action: str,
    words: Sequence[str],
    token: int | None,
    agent: str | None,
    into: str | None = None,
) -> None:
    """Apply one action to the tasks, as one change. The words are its note."""
    change = {"action": action, "note": " ".join(words), "into": into}
    own = await targets.remembered_tokens(run, tasks, token, agent) if _needs_token(action) else {}
    if len(own) > 1:
        arguments: Json = {"edits": [{"id": task, "token": own.get(task), **change} for task in tasks]}
    else:
        token_to_send = targets.given_token(tasks, token) or next(iter(own.values()), None)
        arguments = {**targets.target(tasks), **change, "token": token_to_send}

    def show(reply: UpdateReply) -> None:
        if into and action == "merge" and (stays := coerce.parse_id(into)):
            say(f"Merged into {label(stays)}:")
        display.outcome(reply)

    run.answer(await run.call("update_task", **arguments, agent=agent), show)


def _needs_token(action: str) -> bool:
    """Other actions get no remembered token. It would make a person an author, who may not skip or approve."""
    try:
        return i.read_action(action) in ("release", "merge")
    except ValueError:
        return False
