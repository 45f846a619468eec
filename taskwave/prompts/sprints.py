"""The prompts that lead a sprint's planning, review and retrospective."""

from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import Phase
from taskwave.model.task import Task
from taskwave.model.text import clip, label
from taskwave.prompts.texts import data, now
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import actions, progress, proposal, records

_NO_TOOL = "If you have no tool manage_sprints, use the command taskwave sprint, which has the same actions."
_NONE_STARTED = "No sprint has started in Taskwave. Tell me so, and offer to plan one."
_SHOWN = 15


def planning(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to plan the next sprint."""
    sprints = records.every(plan)
    sprint = records.current(sprints, ("planning",))
    first = (
        f"Check the goal and dates of {sprint.id} with me." if sprint else "Ask me for its goal and dates; create it."
    )
    blocks = data("Velocity", progress.velocity(plan, sprints))
    if last := records.current(sprints, ("retrospective", "completed")):
        blocks += data("The last sprint", actions.read(plan, "show", last.id)["sprint"])
    if sprint:
        blocks += data("The sprint so far", actions.read(plan, "show", sprint.id))
        try:
            blocks += data("What fits", proposal.propose(plan, sprint)[0])
        except TaskwaveError as error:
            blocks += f"\n\n{error.cause} Ask me for the capacity."
    return (
        f"Lead the planning of the next Taskwave sprint, with manage_sprints. {_NO_TOOL}\n"
        f"1. {first}\n"
        "2. Call propose, with a capacity if there is no velocity. Where a size is assumed, agree on one with me "
        "and set it with update_task.\n"
        "3. Show me what fits, what was carried over and what is left out. Apply the last sprint's notes.\n"
        "4. Once I agree, call propose with accept, or add, and then start."
        f"{blocks}{now(plan, None)}"
    )


def review(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to go through what a sprint delivered."""
    if not (found := _started(plan, ("review", "active", "retrospective", "completed"))):
        return _NONE_STARTED + now(plan, None)
    sprint = found.sprint
    results = {label(each.task.id): clip(each.task.result, 200) for each in found.items if each.task.result}
    steps = (
        "It has ended, so change nothing."
        if sprint.ended
        else "Put the work that is in review to me, and relay my decisions with update_task. Ask me which unfinished "
        "tasks to remove; the rest are carried over. Then call manage_sprints with action retrospective and a note "
        f"of what we found. {_NO_TOOL}"
    )
    opening = "First call manage_sprints with action review. " if sprint.phase == "active" else ""
    return (
        f"Lead the review of the Taskwave sprint {sprint.id}. {opening}Tell me whether its goal was met, and what was "
        f"delivered, with added scope apart. Count only tasks that are done.\n{steps}"
        f"{data('The sprint', actions.read(plan, 'show', sprint.id))}{data('Results', results) if results else ''}"
    )


def retrospective(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to learn from a sprint."""
    if not (found := _started(plan, ("retrospective", "review", "active", "completed"))):
        return _NONE_STARTED + now(plan, None)
    sprint = found.sprint
    troubles = [
        {"id": label(task.id), "title": clip(task.title, 80), "failures": task.attempts, "rejections": task.rejections}
        for item in found.items
        for task in plan.subtree(item.task)
        if task.attempts or task.rejections
    ]
    action = "update" if sprint.phase == "completed" else "complete"
    return (
        f"Lead the retrospective of the Taskwave sprint {sprint.id}. From the figures, tell me what went well and what "
        "did not: the pace, added scope, unfinished work, failures and rejections. Ask me what I saw.\n"
        f"Agree with me on at most three changes. Then call manage_sprints with action {action}, id {sprint.id} and "
        f"those changes as its note, which the next planning shows. {_NO_TOOL}"
        f"{data('The sprint', actions.read(plan, 'show', sprint.id))}"
        f"{data('Its burndown and troubles', {'burndown': found.burndown(), 'troubles': troubles[:_SHOWN]})}"
        f"{data('Sprints that have ended', actions.read(plan, 'velocity', None))}"
    )


def _started(plan: Snapshot, phases: tuple[Phase, ...]) -> progress.Progress | None:
    sprint = records.current(records.every(plan), phases)
    return progress.Progress(plan, sprint) if sprint else None
