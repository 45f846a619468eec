"""Recording what an agent spent on an attempt, however that attempt ended."""

from dataclasses import dataclass

from taskwave.model.events import Entry
from taskwave.model.limits import TEXT_CHARS
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, number, whole
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.reports.types import WriteReply
from taskwave.store import entries


@dataclass
class Usage:
    """What an agent has spent and said so far. `client` is None for a worker that measures nothing."""

    client: str | None = None
    run_id: str | None = None  # the client's own name for the conversation
    cost: float | None = None  # None if the client does not say
    input_tokens: int = 0  # with those read from a cache
    output_tokens: int = 0  # with those spent on reasoning
    text: str = ""  # its latest message


def record(edit: Edit, task: Task, token: int, usage: Usage, fault: str | None = None) -> None:
    """Add the usage to the attempt that `token` began, once that attempt has ended.

    A measured cost replaces one that the agent reported itself. An attempt's usage is recorded only once.
    """
    if not (usage.client or fault):
        return
    found = entries.of_tasks(edit.db, [task.id])[task.id]
    attempt = next((entry for entry in found if entry.kind == "attempt" and entry.change > token), None)
    if attempt is None or "client" in attempt.body:
        return
    added: Json = {
        "client": usage.client,
        "run_id": usage.run_id and clip(whole(usage.run_id), 200),
        "cost": usage.cost and number(round(usage.cost, 9)),
        "input_tokens": usage.input_tokens,
        "output_tokens": usage.output_tokens,
        "result": attempt.body.get("result") or clip(whole(usage.text), TEXT_CHARS),
        "fault": fault and whole(fault),
    }
    body = attempt.body | {name: value for name, value in added.items() if value}
    _replace(edit, task, attempt, attempt._replace(body=body))
    if more := body.get("cost", 0) - attempt.body.get("cost", 0):
        edit.set(task, cost=number(round(task.cost + more, 9)))


def _replace(edit: Edit, task: Task, old: Entry, new: Entry) -> None:
    if old.change == edit.number:  # not in the log yet
        edit.added[task.id][:] = [entry for entry in edit.added[task.id] if entry[:2] != old[:2]]
        entries.withdraw(edit.db, task.id, old)
    else:
        edit.withdraw_entry(task, old)
    edit.restore_entry(task, new)


async def record_late(project: Project, task_id: int, token: int, usage: Usage) -> None:
    """Record the usage of an attempt whose runner was killed."""

    def work(edit: Edit) -> WriteReply:
        record(edit, edit.task(task_id), token, usage)
        return {}

    await project.write("update_task", work, why="What an interrupted attempt spent.")


async def record_review(project: Project, task_id: int, since: int, usage: Usage) -> None:
    """Add what a reviewer spent to a task's cost, and to the first attempt that ended in or after `since`."""

    def work(edit: Edit) -> WriteReply:
        task, found = edit.task(task_id), entries.of_tasks(edit.db, [task_id])[task_id]
        spent = {"cost": usage.cost or 0, "input_tokens": usage.input_tokens, "output_tokens": usage.output_tokens}
        if attempt := next((entry for entry in found if entry.kind == "attempt" and entry.change >= since), None):
            sums = {f"review_{name}": attempt.body.get(f"review_{name}", 0) + more for name, more in spent.items()}
            body = attempt.body | {name: number(round(value, 9)) for name, value in sums.items() if value}
            _replace(edit, task, attempt, attempt._replace(body=body))
        edit.set(task, cost=number(round(task.cost + spent["cost"], 9)))
        return {}

    if usage.cost or usage.input_tokens or usage.output_tokens:
        await project.write("update_task", work, why="What a reviewer spent.")
