"""Each thing that a user can grow: how to fill a plan with N of it, and the calls to measure there."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.comparison.shapes import make_plan
from benchmarks.scaling.plans import Json, Plan

_LOW: Json = {"priority": "low"}


class Shape(NamedTuple):
    """`turn` makes each measured call once, and can be repeated."""

    size: int  # N
    fill: Callable[[Plan, int], object]
    turn: Callable[[Plan], None]
    # The calls that cover the whole plan. Every other call is about one task, and is judged as such.
    whole: tuple[str, ...] = ("overview",)


# Turns


def _new_task(plan: Plan) -> None:
    """The life of a task that has nothing to do with what was grown."""
    draft = {"title": f"Fix {plan.size}", "priority": "high", "files": ["fix/it.py"], "tags": ["fix"]}
    (task,) = plan.measure("create", "create_tasks", tasks=[draft])["ids"]
    brief = plan.measure("claim", "claim_task", agent="ada")
    assert brief["task"]["id"] == task, brief
    plan.measure("note", "update_task", id=task, note="Half way.", token=brief["token"])
    plan.measure("get", "query_tasks", ids=[task])
    plan.measure("finish", "finish_task", id=task, token=brief["token"], result="Fixed.")
    plan.measure("overview", "get_overview")


def _first_task(plan: Plan) -> None:
    """Work on the task that was grown."""
    token = plan.measure("claim", "claim_task", id=1, agent="ada")["token"]
    plan.measure("note", "update_task", id=1, note="Half way.", token=token)
    plan.measure("fail", "finish_task", id=1, token=token, outcome="failed", result=f"Failure {token}.")
    plan.measure("get", "query_tasks", ids=[1])


def _get_first_task(plan: Plan) -> None:
    plan.measure("get", "query_tasks", ids=[1])


def _finish_first_task(plan: Plan) -> None:
    _first_task(plan)
    plan.measure("finish", "finish_task", id=1, result="Done.")
    plan.call("update_task", id=1, action="reopen")


def _undo_a_child(plan: Plan) -> None:
    _get_first_task(plan)
    made = plan.measure("create", "create_tasks", tasks=[{"title": f"One more {plan.size}", "parent": 1}])
    plan.measure("undo", "undo", change=made["change"])


def _pause_the_goal(plan: Plan) -> None:
    for action in ("pause", "resume"):
        plan.measure(action, "update_task", id=1, action=action)


def _schedule(plan: Plan) -> None:
    plan.measure("schedule", "schedule_tasks", workers=4)


def _idle(plan: Plan) -> None:
    assert "task" not in plan.measure("idle claim", "claim_task", agent="ada")
    plan.measure("overview", "get_overview")


def _claim_and_release(plan: Plan) -> None:
    brief = plan.measure("claim", "claim_task", agent="ada")
    assert brief["task"]["id"] == f"tw-{plan.size}", brief
    plan.call("update_task", id=plan.size, action="release", token=brief["token"])


def _extend(plan: Plan) -> None:
    """Make the longest chain longer, as benchmarks/compare.py does, and then do a task."""
    plan.measure("create", "create_tasks", tasks=[{"title": f"Then {plan.size}", "parent": 1, "depends_on": plan.size}])
    brief = plan.measure("claim", "claim_task", agent="ada")
    plan.measure("finish", "finish_task", id=brief["task"]["id"], token=brief["token"], result="Done.")


def _change_priority(plan: Plan) -> None:
    plan.measure("raise priority", "update_task", id=plan.size, priority="critical")
    assert plan.call("get_overview")["ready"][0] == f"tw-{plan.size - 25}"
    plan.measure("lower priority", "update_task", id=plan.size, priority="low")


def _replan(plan: Plan) -> None:
    """Changes that rank all open tasks again."""
    task, _, waiting = plan.add([{}, {}, {"depends_on": plan.size + 1}])
    plan.measure("split", "create_tasks", tasks=[{"title": "Part", "parent": task}])
    plan.measure("cancel", "update_task", id=waiting, action="cancel")
    for other in (task, task + 1):
        plan.call("update_task", id=other, action="skip")


def _cut_and_skip(plan: Plan) -> None:
    last = plan.size
    for name, change in (("cut", {"id": last, "clear": ["depends_on"]}), ("skip", {"id": last - 1, "action": "skip"})):
        reply = plan.measure(name, "update_task", agent="boss", **change)
        plan.call("undo", change=reply["change"], agent="boss")


def _approve(plan: Plan) -> None:
    plan.call("finish_task", id=1, outcome="review", result="Done.", agent="ada")
    plan.measure("approve", "update_task", id=1, action="approve", agent="boss")
    plan.call("update_task", id=1, action="reopen", agent="ada")


def _last_page(plan: Plan) -> None:
    if not plan.costs["last page"]:
        reply = plan.call("query_tasks", limit=200)
        while "cursor" in reply:
            plan.cursor, reply = reply["cursor"], plan.call("query_tasks", limit=200, cursor=reply["cursor"])
    plan.measure("first page", "query_tasks")
    plan.measure("last page", "query_tasks", cursor=plan.cursor)


# Fills


def _one_task(plan: Plan, **fields: object) -> None:
    plan.add([{"max_attempts": 100_000, **fields}])


def _notes(plan: Plan, count: int) -> None:
    _one_task(plan)
    for n in range(count):
        plan.call("update_task", id=1, note=f"Tried approach {n}, and the parser still drops the last line.")


def _attempts(plan: Plan, count: int) -> None:
    _one_task(plan)
    for n in range(count):
        plan.call("finish_task", id=1, outcome="failed", result=f"Test {n} failed.", agent="ada")


def _edits(plan: Plan, count: int) -> None:
    _one_task(plan)
    for n in range(count):
        plan.call("update_task", id=1, checkpoint=f"At line {n}.", agent="ada")


def _files(plan: Plan, count: int) -> None:
    for name in ("ours", "theirs"):
        _one_task(plan, files=[f"src/part{n % 20}/{name}{n}.py" for n in range(count)])
    plan.call("claim_task", id=2)


def _dependents(plan: Plan, count: int) -> None:
    _one_task(plan)
    plan.add([{"depends_on": 1}] * count)


def _prerequisites(plan: Plan, count: int) -> None:
    _one_task(plan)
    steps = plan.add([{}, *[{"parent": 2}] * count])
    plan.call("update_task", id=1, depends_on=list(steps[1:]))
    plan.call("update_task", id=2, action="skip")


def _agents(plan: Plan, count: int) -> None:
    plan.add([_LOW])
    for n in range(count):
        plan.call("manage_agents", action="register", name=f"agent{n}", skills=["fix"], capacity=2)


def _goals(plan: Plan, count: int) -> None:
    plan.add([{"parent": goal} for goal in plan.add([_LOW] * count)])


def _active(plan: Plan, count: int, *, with_files: bool = False) -> None:
    for task in plan.add([{"files": [f"src/active{n}.py"] * with_files} for n in range(count)]):
        plan.call("claim_task", id=task, agent=f"agent{task}", lease_seconds=86_400)


def _globs(plan: Plan, count: int) -> range:
    """No two of these tasks share a file."""
    return plan.add([{"files": [f"tests/test_m{n}_*.py", f"**/m{n}.py"]} for n in range(count)])


def _active_with_globs(plan: Plan, count: int) -> None:
    for task in _globs(plan, count):
        plan.call("claim_task", id=task, agent=f"agent{task}", lease_seconds=86_400)


def _closed(plan: Plan, count: int, action: str) -> None:
    _children(plan, count)
    plan.call("update_task", id=1, action=action)


def _failures(plan: Plan, count: int) -> None:
    """Chains of 40 tasks. The first of each has failed."""
    plan.add([{"depends_on": n if n % 40 else None} for n in range(40 * count)])
    for first in range(1, plan.size, 40):
        plan.call("finish_task", id=first, outcome="failed", result="Broken.")


def _failure_before_an_epic(plan: Plan, count: int) -> None:
    plan.add([{}, {"depends_on": 1}, *[{"parent": 2}] * count])
    plan.call("finish_task", id=1, outcome="failed", result="Broken.")


def _locked_out(plan: Plan, count: int) -> None:
    _active(plan, 20, with_files=True)
    plan.add([{"files": [f"src/own{n}.py", f"src/active{n % 20}.py"]} for n in range(count)])


def _behind_locked_out(plan: Plan, count: int) -> None:
    _locked_out(plan, count)
    plan.add([{"files": ["src/free.py"]}])


def _behind_globs(plan: Plan, count: int) -> None:
    """Each task has a file of its own, and the next one is locked out by another of 20 active tasks."""
    for task in plan.add([{"files": [f"src/**/part{n}/*.{{py,js}}"]} for n in range(20)]):
        plan.call("claim_task", id=task, agent=f"agent{task}", lease_seconds=86_400)
    plan.add([*({"files": [f"src/app/part{n % 20}/own{n}.py"]} for n in range(count)), {"files": ["docs/free.md"]}])


def _chain(plan: Plan, count: int, **fields: object) -> None:
    first = plan.size
    plan.add([{"depends_on": first + n if n else None, **fields} for n in range(count)])


def _chores_and_a_chain(plan: Plan, count: int) -> None:
    plan.add([{"priority": "high"}] * count)
    _chain(plan, 26)


def _chores_and_a_deadline(plan: Plan, count: int) -> None:
    """The deadline orders the claims."""
    plan.settings.write_text(f"{plan.settings.read_text()}deadline_order = true\n")
    plan.add([{}] * count)
    _chain(plan, 2)
    plan.call("update_task", id=plan.size, due="2999-01-01")


def _children(plan: Plan, count: int) -> None:
    plan.add([{}, *[{"parent": 1}] * count])


def compared(name: str) -> Callable[[Plan, int], object]:
    """Fill a plan with one of the shapes of benchmarks/compare.py."""

    def fill(plan: Plan, count: int) -> None:
        steps = make_plan(name, count)
        links = ((None if step.parent is None else step.parent + 1, [n + 1 for n in step.needs]) for step in steps)
        plan.add([{"parent": parent, "depends_on": needs} for parent, needs in links])

    return fill


SHAPES = {
    "notes on a task": Shape(500, _notes, _finish_first_task),
    "attempts at a task": Shape(300, _attempts, _finish_first_task),
    "edits of a task": Shape(300, _edits, _finish_first_task),
    "files of a task": Shape(200, _files, _finish_first_task),
    "tags of a task": Shape(50, lambda p, n: _one_task(p, tags=[f"t{i}" for i in range(n)]), _first_task),
    "prerequisites of a task": Shape(100, _prerequisites, _first_task),
    "dependents of a task": Shape(100, _dependents, _finish_first_task),
    "tags in the plan": Shape(1_000, lambda p, n: p.add([{"tags": [f"t{i}", "fix"]} for i in range(n)]), _new_task),
    "agents": Shape(100, _agents, _new_task),
    "goals": Shape(500, _goals, _new_task),
    "tasks assigned to others": Shape(500, lambda p, n: p.add([*[{"assignee": "bo"}] * n, {}]), _claim_and_release),
    "active tasks": Shape(50, _active, _new_task),
    "active tasks with files": Shape(50, lambda p, n: _active(p, n, with_files=True), _new_task),
    "active tasks with globs": Shape(50, _active_with_globs, _new_task),
    "ready tasks with globs": Shape(100, _globs, _schedule, ("schedule",)),
    "many ready tasks with globs": Shape(1_000, _globs, _schedule, ("schedule",)),
    "tasks that wait for a date": Shape(
        500, lambda p, n: p.add([*[{"not_before": "2999-01-01"}] * n, {}]), _claim_and_release
    ),
    "description of a task": Shape(500, lambda p, n: _one_task(p, description="Mend the parser. " * n), _first_task),
    "skipped tasks": Shape(1_000, lambda p, n: _closed(p, n, "skip"), _new_task),
    "closed tasks beside a small plan": Shape(1_000, lambda p, n: _closed(p, n, "skip"), _replan),
    "cancelled tasks": Shape(1_000, lambda p, n: _closed(p, n, "cancel"), _new_task),
    "failures": Shape(25, _failures, _new_task),
    "failures, nothing ready": Shape(25, _failures, _idle),
    "steps behind one failure": Shape(2_500, _failure_before_an_epic, _idle),
    "locked out, one free": Shape(500, _behind_locked_out, _claim_and_release),
    "locked out by globs": Shape(500, _behind_globs, _claim_and_release),
    "locked out, none free": Shape(1_000, _locked_out, _idle),
    "chores beside a chain": Shape(2_000, _chores_and_a_chain, _change_priority),
    "chores beside a deadline": Shape(1_000, _chores_and_a_deadline, _new_task, whole=()),
    "children of a task": Shape(2_000, _children, _undo_a_child),
    "tasks under a paused goal": Shape(1_000, _children, _pause_the_goal, ("pause", "resume")),
    "edits before an approval": Shape(300, _edits, _approve),
    "gated tasks": Shape(1_000, lambda p, n: _chain(p, n, review=True), _new_task),
    "gates in a chain": Shape(300, lambda p, n: _chain(p, n, review=True), _cut_and_skip),
    "pages of a list": Shape(1_000, lambda p, n: p.add([{}] * n), _last_page, ("last page",)),
    **{name: Shape(1_000, compared(name), _extend) for name in ("wide", "deep", "nested")},
}
# What a claim past locked-out tasks is compared with.
PLAIN_CLAIM = Shape(5_000, lambda p, n: p.add([*[_LOW] * n, {}]), _claim_and_release)
