"""The reads and writes behind a run's topology: wrapping up parents, and the private plans of peers."""

from dataclasses import dataclass

from taskwave.model.task import BY_A_RUN, WRAP_UP, Task
from taskwave.model.text import label, number
from taskwave.service.core import graph_loading
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports.types import WriteReply
from taskwave.service.tasks import runner_claims
from taskwave.service.tasks.ready_queue import Queue
from taskwave.service.tasks.runner_claims import Claim
from taskwave.store import entries, queue

_YEAR = 365 * 24 * 3600


@dataclass(frozen=True)
class Shape:
    """The open work of a goal, counting only tasks that have no open steps."""

    tasks: int
    waves: int
    widest: int  # the most tasks in one wave
    has_parent: bool
    tried_before: bool  # there is only one task, and an attempt at it has failed or was rejected


def shape(plan: Snapshot, goal: Task | None) -> Shape:
    """Measure what is left to do in a goal."""
    open_work = graph_loading.load_open_work(plan, goal)
    nodes = graph_loading.open_nodes(plan, goal)
    leaves = {node.id for node in nodes} - {node.parent for node in nodes}
    waves = [found for wave in open_work.remaining.waves().values() if (found := leaves.intersection(wave))]
    count = sum(map(len, waves))
    only = plan.task(min(waves[0])) if count == 1 else None
    tried_before = bool(only and not only.children and (only.attempts or only.rejections))
    return Shape(count, len(waves), max(map(len, waves), default=0), len(nodes) > len(leaves), tried_before)


def runs_alone(plan: Snapshot, goal: Task | None, held: Claim) -> bool:
    """Whether no other task of the goal is active, or could be claimed now."""
    ready = Queue(plan)
    others = plan.tasks([lease.id for lease in ready.held if lease.id != held.id])
    return not any(goal is None or goal.contains(task) for task in others) and ready.next(goal, held.holder) is None


def unmarked_parents(plan: Snapshot, goal: int | None, started: int | None) -> list[int]:
    """The open parents of a goal that lack the mark `WRAP_UP`. With `started`, only that task and its ancestors."""
    scope = plan.goal(goal)
    if started is None:
        found = plan.tasks(sorted({node.parent for node in graph_loading.open_nodes(plan, scope) if node.parent}))
    else:
        found = [task for task in (plan.task(started), *plan.ancestors(plan.task(started))) if task.children]
    return [task.id for task in found if task.open and not task.wrap_up and (scope is None or scope.contains(task))]


async def ask_for_wrap_ups(project: Project, ids: list[int]) -> None:
    """Keep these parents from completing by themselves."""

    def work(edit: Edit) -> WriteReply:
        for parent in edit.existing(ids):
            edit.set(parent, metadata={**(parent.metadata or {}), WRAP_UP: BY_A_RUN})
        return {}

    await project.write("update_task", work, why="A worker will wrap it up from the results of its steps.")


async def drop_wrap_ups(project: Project, ids: list[int]) -> list[str]:
    """Undo `ask_for_wrap_ups`. Return the parents that now complete by themselves once their open steps close."""

    def marked(plan: Snapshot) -> list[Task]:
        return [task for task in plan.existing(ids) if task.wrap_up and task.metadata != task.own_metadata]

    def work(edit: Edit) -> WriteReply:
        for parent in marked(edit):
            edit.set(parent, metadata=parent.own_metadata)
        return {}

    if not await project.read(marked):
        return []
    await project.write("update_task", work, why="The run that would wrap it up is over.")
    return await project.read(
        lambda plan: [label(task.id) for task in plan.existing(ids) if task.open_children and not task.needs_wrap_up]
    )


def has_budget(plan: Snapshot, goal: Task | None) -> bool:
    """Whether a budget limits any open task of a goal."""
    limited = plan.tasks(queue.with_budget(plan.db))
    return any(goal is None or goal.contains(task) or task.contains(goal) for task in limited)


async def lend_task(private: Project, task: Task, budget: float | None, checkpoint: str | None) -> Claim:
    """Start an empty store with a copy of a claimed task, and return the claim on that copy.

    A peer reports there, so that what it says cannot end the attempts of the others, or prove their work.
    """
    facts = {name: getattr(task, name) for name in ("title", "description", "criteria", "files", "review", "holder")}

    def work(edit: Edit) -> WriteReply:
        copy = edit.insert(Task(task.id, created_at=edit.now, budget=budget, **facts))
        edit.set(copy, evidence=task.evidence, checkpoint=checkpoint, state="active", token=edit.number)
        edit.set(copy, supervised=True, claimed_at=edit.now, lease_seconds=_YEAR, lease_until=edit.now + _YEAR)
        return {}

    token = (await private.write("claim_task", work, agent=task.holder, create=True))["change"]
    return await private.read(lambda plan: runner_claims.claim_on(plan, task.id, token))


async def add_cost(private: Project, task_id: int, cost: float) -> None:
    """Tell a peer's store what another peer has spent, since they share one budget."""

    def work(edit: Edit) -> WriteReply:
        task = edit.task(task_id)
        edit.set(task, cost=number(round(task.cost + cost, 9)))
        return {}

    await private.write("update_task", work, why="What another peer spent.")


@dataclass(frozen=True)
class Report:
    """What a peer left in its private store."""

    task: Task
    notes: list[str]
    outcome: str | None  # how it ended its claim, if it did
    cost: float  # as it reported it


def report(plan: Snapshot, task_id: int) -> Report:
    """Read a peer's private store."""
    task, found = plan.task(task_id), entries.of_tasks(plan.db, [task_id])[task_id]
    attempts = [entry.body for entry in found if entry.kind == "attempt"]
    cost = sum(each.get("cost", 0) for each in (*attempts, task.handed_in or {}))
    notes = [entry.body["text"] for entry in found if entry.kind == "note"]
    return Report(task, notes, attempts[0]["outcome"] if attempts else None, cost)


async def adopt(project: Project, held: Claim, winner: Report, why: str, *, needs_review: bool) -> None:
    """Hand in the report of the peer that was picked, as if the task's one worker had made it."""

    def work(edit: Edit) -> WriteReply:
        if runner_claims.hold(edit, held) != "held":
            return {}
        task, own = edit.task(held.id), winner.task
        # The cost of all peers is recorded together, with the attempt.
        handed_in = {name: value for name, value in (own.handed_in or {}).items() if name != "cost"}
        if needs_review or own.review:
            handed_in["outcome"] = "review"
        criteria = tuple(dict.fromkeys((*task.criteria, *own.criteria)))
        proofs = {criterion: proof for criterion, proof in (own.evidence or {}).items() if criterion in criteria}
        edit.set(task, handed_in=handed_in or None, criteria=criteria, evidence=proofs or None)
        edit.set(task, checkpoint=own.checkpoint)
        for text in (*winner.notes, why):
            edit.add_entry(task, "note", edit.agent, text=text)
        return {}

    await project.write("update_task", work, agent=held.holder)
