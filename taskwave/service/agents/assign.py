"""Recommend an agent for a task, and assign the task to it."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from taskwave.model.advice import Advice, Call, Hint
from taskwave.model.agents import Agent, Strategy
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, some
from taskwave.planner import routing
from taskwave.service.agents import registry, track_record
from taskwave.service.agents.types import (
    Assignment,
    ChoiceView,
    RoutingReply,
    Unassigned,
)
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import task_views
from taskwave.service.tasks import lifecycle
from taskwave.store.agents import unassigned

DEFAULT_LIMIT = 20
MOST_TASKS = 200
_REMEMBERED = 200  # how many of each agent's latest attempts are compared
_DESCRIPTION_CHARS = 300
_MOST_ALTERNATIVES = 3

# By task id and then agent name: how the agent did on similar tasks.
Learned = Mapping[int, Mapping[str, routing.Experience]]


@dataclass(frozen=True)
class Routing:
    """Which tasks to route, and how. Without `task_id`, the unassigned tasks of `goal` or of the whole plan."""

    strategy: Strategy
    task_id: int | None = None
    goal: int | None = None
    name: str | None = None
    include_waiting: bool = False
    limit: int = DEFAULT_LIMIT


class _Past(NamedTuple):
    profile: str
    attempts: list[tuple[str, bool]]  # a task's text, and whether the attempt succeeded


async def recommend(project: Project, wanted: Routing) -> RoutingReply:
    """Say which agent should take each task, and why. At least one agent must be registered."""
    learned = await _learn(project, wanted)
    return await project.read(lambda plan: _route(plan, wanted, learned)[0])


async def assign(project: Project, wanted: Routing, agent: str | None = None) -> RoutingReply:
    """Choose agents as `recommend` does, and set the tasks' assignees in one change. `agent` is the caller."""
    learned = await _learn(project, wanted)

    def work(edit: Edit) -> RoutingReply:
        reply, chosen = _route(edit, wanted, learned)
        for task, choice in chosen:
            edit.set(task, "assigned", assignee=choice.agent.name)
        reasons = [f"{label(task.id)} to {choice.agent.name} ({choice.reason})" for task, choice in chosen]
        edit.why = f"by {wanted.strategy}: {some(reasons)}"
        edit.numbered = bool(chosen)
        return reply

    return await project.write("manage_agents", work, agent=agent)


def _tasks(plan: Snapshot, wanted: Routing) -> tuple[list[Task], int]:
    """Return the tasks to route, and how many more the limit left out."""
    if wanted.task_id is None:
        ids = unassigned(plan.db, plan.goal(wanted.goal), plan.now, wanted.include_waiting)
        return plan.tasks(ids[: wanted.limit]), max(0, len(ids) - wanted.limit)
    task = plan.task(wanted.task_id)
    if not task.open:
        raise lifecycle.wrong_status(plan, task, "assign it")
    return [task], 0


def _route(plan: Snapshot, wanted: Routing, learned: Learned) -> tuple[RoutingReply, list[tuple[Task, routing.Choice]]]:
    """Choose an agent for each task in turn. Each choice adds to that agent's load before the next is made."""
    tasks, more = _tasks(plan, wanted)
    roster = _roster(plan, wanted)
    chosen: list[tuple[Task, routing.Choice]] = []
    given: list[Assignment] = []
    left: list[Unassigned] = []
    warnings: list[str] = []
    for task in tasks:
        status = plan.status(task)
        ready = status == "ready"
        counted = status in ("ready", "waiting") and not task.open_children
        if counted and task.assignee in roster:
            roster[task.assignee].take(ready, -1)  # do not count this task in its current assignee's load
        bids = registry.bids(plan, task) if wanted.strategy == "highest_bid" else {}
        job = routing.Job(task.tags, ready, wanted.name, bids, learned.get(task.id, {}))
        ranked = routing.rank(wanted.strategy, job, list(roster.values()))
        if not ranked:
            reason = routing.why_nobody(wanted.strategy, job, list(roster.values()))
            left.append({**task_views.stub(plan, task), "reason": reason})
            continue
        best, others = ranked[0], ranked[1 : 1 + _MOST_ALTERNATIVES] if len(tasks) == 1 else []
        warnings += _cautions(plan, task, best.agent)
        best.agent.take(ready, counted)
        chosen.append((task, best))
        alternatives = [_view(other) for other in others]
        given.append({**task_views.stub(plan, task), **_view(best), "alternatives": alternatives})
    reply: RoutingReply = {"strategy": wanted.strategy, "assignments": given, "unassigned": left, "more": more or None}
    if not tasks:
        reply["message"] = _nothing_to_route(wanted)
    return reply | {"warnings": list(dict.fromkeys(warnings))}, chosen


def _nothing_to_route(wanted: Routing) -> str:
    if wanted.include_waiting:
        return "No open task is without an assignee."
    option = Hint("argument", "include_waiting", tool="manage_agents")
    return Advice("No ready task is without an assignee. ", option, " adds the tasks that are not ready yet.")


def _roster(plan: Snapshot, wanted: Routing) -> dict[str, Agent]:
    roster = registry.roster(plan)
    if wanted.name is not None and wanted.name not in roster:
        raise registry.unknown(wanted.name, roster)
    if not roster:
        example = Call("manage_agents", action="register", name="ada", skills=["python"])
        raise TaskwaveError("not_found", "No agent is registered.", Advice("Add one first, as in ", example, "."))
    if wanted.strategy == "cheapest" and (unpriced := [agent for agent in roster.values() if agent.cost is None]):
        attempts = track_record.attempts(plan)
        for agent in unpriced:
            agent.cost = track_record.usual_cost(attempts[agent.name])
    return roster


def _view(choice: routing.Choice) -> ChoiceView:
    return {"assignee": choice.agent.name, "reason": choice.reason, "score": choice.score}


def _cautions(plan: Snapshot, task: Task, agent: Agent) -> list[str]:
    """Return warnings about giving this task to this agent."""
    found: list[str] = []
    if task.open_children:
        goal = Hint("argument", "goal", tool="manage_agents")
        fact = f"The children of {label(task.id)} do not inherit its assignee."
        found.append(Advice(fact, " Give it as ", goal, " to route them."))
    if task.held(plan.now) and task.holder != agent.name:
        found.append(f"{label(task.id)} is active, and stays with whoever holds it until that claim ends.")
    if agent.full and plan.status(task) == "ready":
        found.append(f"{agent.name} has more ready work than its capacity of {agent.capacity}, so some will wait.")
    return found


async def _learn(project: Project, wanted: Routing) -> Learned:
    """For the affinity strategy, compare the tasks with each agent's past work.

    The comparison may load an embedding model, so it runs outside any transaction.
    """
    if wanted.strategy != "affinity":
        return {}

    def read(plan: Snapshot) -> tuple[dict[int, str], dict[str, _Past]]:
        texts = {task.id: _text(task) for task in _tasks(plan, wanted)[0]}
        attempts, pasts = track_record.attempts(plan), {}
        for name, agent in _roster(plan, wanted).items():
            judged = [attempt for attempt in attempts[name] if attempt.judged][-_REMEMBERED:]
            tasks = plan.tasks([attempt.task for attempt in judged])
            past = [(_text(task), attempt.verdict == "done") for task, attempt in zip(tasks, judged, strict=True)]
            pasts[name] = _Past(_joined([agent.description or "", *agent.skills]), past)
        return texts, pasts

    return await asyncio.to_thread(_compare, *await project.read(read), project.settings.search_by_meaning)


def _compare(texts: Mapping[int, str], pasts: Mapping[str, _Past], by_meaning: bool) -> Learned:
    from taskwave.llm import similarity

    known = [text for past in pasts.values() for text in (past.profile, *(text for text, _ in past.attempts))]
    others = list(dict.fromkeys(filter(None, known)))
    learned = {}
    for task_id, row in zip(texts, similarity.table(list(texts.values()), others, by_meaning=by_meaning), strict=True):
        alike = dict(zip(others, row, strict=True))
        learned[task_id] = {
            name: routing.learn(
                [(alike.get(other, 0), won) for other, won in past.attempts], alike.get(past.profile, 0)
            )
            for name, past in pasts.items()
        }
    return learned


def _text(task: Task) -> str:
    return _joined([task.title, *task.tags, (task.description or "")[:_DESCRIPTION_CHARS]])


def _joined(parts: Sequence[str]) -> str:
    return " ".join(filter(None, parts))
