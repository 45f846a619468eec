"""The prompts, filled with the plan as it is now."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from taskwave.model import coerce
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import nearest
from taskwave.prompts import texts, work
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot

INSTRUCTIONS = """\
Taskwave keeps a plan that outlives this chat and that other agents may share.
1. get_overview first: there may be work to resume. To go on with a task you left active, claim it with takeover.
2. create_tasks: a goal and its steps in one call, ordered by depends_on.
3. claim_task gives the next task, its brief and a token. Do the work.
4. finish_task with the token, a result, and claim_next: true. Repeat until next has no task.
On long work, save a checkpoint with update_task. If state is deadlocked, stuck gives the fix."""

_SCOPE = {"goal": "A task's id, to look only at its subtree"}


class Prompt(NamedTuple):
    """One MCP prompt. If `takes_text` is set, its argument may be free text as well as a task id."""

    description: str
    arguments: Mapping[str, str]
    # Writes the prompt from the plan, the task that the argument names (if any), and the argument as it was typed.
    fill: Callable[[Snapshot, Task | None, str], str]
    takes_text: bool = False


def _sprint(phase: str, plan: Snapshot, goal: Task | None, text: str) -> str:
    from taskwave.prompts import sprints  # it loads all the code for sprints, which most servers never need

    fills = {"planning": sprints.planning, "review": sprints.review, "retrospective": sprints.retrospective}
    return fills[phase](plan, goal, text)


PROMPTS = {
    "plan": Prompt("Turn a goal into a plan of tasks", {"goal": "What to achieve, or a task's id"}, texts.plan, True),
    "work": Prompt("Work through ready tasks", {"goal": "A goal's or a task's id"}, work.work),
    "resume": Prompt("Pick up where an earlier chat stopped", _SCOPE, texts.resume),
    "review": Prompt("Judge the work that waits for approval", _SCOPE, texts.review),
    "replan": Prompt("Get a stuck plan moving again", _SCOPE, texts.replan),
    "standup": Prompt("Report what is done, what is next and what is blocked", _SCOPE, texts.standup),
    "sprint_planning": Prompt("Plan the next sprint", {}, partial(_sprint, "planning")),
    "sprint_review": Prompt("Go through what the sprint delivered", {}, partial(_sprint, "review")),
    "sprint_retrospective": Prompt(
        "Learn from the sprint, and agree on changes", {}, partial(_sprint, "retrospective")
    ),
}


async def fill(project: Project, name: str, arguments: Mapping[str, str]) -> str:
    """Return the text of the prompt `name`. Raises `TaskwaveError` for an unknown prompt or task."""
    if (prompt := PROMPTS.get(name)) is None:
        raise TaskwaveError(
            "not_found", f"There is no prompt {coerce.shown(name)}.", f'Did you mean "{nearest(name, PROMPTS)}"?'
        )
    text = (arguments.get("goal") or arguments.get("id") or "").strip()
    goal = coerce.parse_id(text)
    if text and goal is None and not prompt.takes_text:
        raise TaskwaveError("invalid_input", f'goal must be a task id such as "tw-12", not {coerce.shown(text)}.')
    return await project.read(lambda plan: prompt.fill(plan, plan.goal(goal), text))
