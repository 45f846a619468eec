"""Read and check a workflow's YAML. Every error gives its line number."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, pairwise
from typing import Any

from yaml import MappingNode, Node, SequenceNode

from taskwave.formats.decoding import normal
from taskwave.formats.documents import too_deep
from taskwave.formats.plan import LineError, broken
from taskwave.model import limits
from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import LINKS
from taskwave.model.text import nearest, some
from taskwave.planner.topology import find_cycle
from taskwave.workflows import conditions, nodes, parameters, templates
from taskwave.workflows.nodes import Entry
from taskwave.workflows.workflow import FIELDS, Located, Parameter, Step, Workflow

GOAL = "goal"

_GROUP = ("steps", "parallel", "join")
_IN_GOAL = ("summary", "parameters", *FIELDS, *_GROUP)
_IN_STEP = ("key", *FIELDS, "when", *LINKS, *_GROUP)
_MEANT = {
    **dict.fromkeys(("if", "condition"), "when"),
    **dict.fromkeys(("needs", "after", "dependencies", "requires"), "depends_on"),
    **dict.fromkeys(("params", "inputs", "variables"), "parameters"),
    **dict.fromkeys(("tasks", "children", "jobs"), "steps"),
    **dict.fromkeys(("agent", "owner"), "assignee"),
    **dict.fromkeys(("name", "goal"), "title"),
    "id": "key",
    "branches": "parallel",
    "skills": "tags",
}
_KEY_CHARS = 100


def read(source: str) -> Workflow:
    """Parse a workflow and check its fields, conditions and links. Raises on the first fault."""
    return _read(source, None)


def mistakes(source: str) -> list[TaskwaveError]:
    """List a workflow's faults. Reading goes on after a wrong field, condition or link, and stops at any other."""
    found: list[TaskwaveError] = []
    try:
        _read(source, found)
    except TaskwaveError as error:
        found.append(error)
    return found


def _read(source: str, faults: list[TaskwaveError] | None) -> Workflow:
    root = nodes.document(normal(source))
    if root is None or nodes.is_null(root):
        raise broken(1, "the file is empty.", remedy="A workflow needs a title and steps.")
    given = nodes.fields(root, "a workflow", _IN_GOAL, _MEANT)
    declared = parameters.declared(given["parameters"].node) if "parameters" in given else {}
    reader = _Reader(declared, faults)
    if not reader.step(given, nodes.line(root), None).children:
        raise broken(nodes.line(root), "the workflow has no steps.", remedy='List them under "steps" or "parallel".')
    reader.link()
    _refuse_cycles(reader.steps)
    unused = [name for name in declared if name not in reader.used]
    warnings = [f"line {given['parameters'].line}: nothing uses the parameter {some(unused)}"] if unused else []
    summary = nodes.text(given["summary"].node, "summary").strip() if "summary" in given else None
    return Workflow(summary or None, declared, reader.steps, warnings)


class _Reader:
    """Collects the steps of one file. Call `step` for the goal, and then `link`."""

    def __init__(self, declared: dict[str, Parameter], faults: list[TaskwaveError] | None) -> None:
        self.faults = faults
        self.parameters = declared
        self.defaults = {name: each.default for name, each in declared.items() if each.default is not None}
        self.used: set[str] = set()
        self.steps: list[Step] = []
        self.keys: dict[str, Step] = {}
        self.links: list[tuple[Step, str, str, int]] = []

    @contextmanager
    def _going_on(self) -> Iterator[None]:
        """If faults are being collected, note the block's fault instead of raising it."""
        try:
            yield
        except LineError as error:
            if self.faults is None:
                raise
            self.faults.append(error)

    def step(self, given: dict[str, Entry], line: int, parent: Step | None) -> Step:
        """Read one step and all of its descendants."""
        step = Step(line, parent)
        if len(step.ancestors) >= limits.NESTING:
            raise too_deep(line)
        if len(self.steps) >= limits.TASKS_PER_CREATE:
            cause = f"a workflow makes at most {limits.TASKS_PER_CREATE:,} tasks."
            raise broken(line, cause, "limit_exceeded", remedy="Split it.")
        self.steps.append(step)
        if "when" in given:
            with self._going_on():
                step.when = self._condition(given["when"])
        given = {name: entry for name, entry in given.items() if not nodes.is_null(entry.node)}
        if "title" not in given:
            with self._going_on():
                raise broken(line, f"{'this step' if parent else 'the goal'} has no title.", remedy="Give it one.")
        if "key" in given:
            with self._going_on():
                self._name(step, given["key"])
        for name in filter(given.__contains__, FIELDS):
            with self._going_on():
                step.fields[name] = self._field(name, given[name])
        for link in LINKS:
            if link in given:
                self.links += [(step, link, *word) for word in nodes.words(given[link].node, link)]
        self._children(step, given)
        return step

    def _condition(self, entry: Entry) -> str:
        condition = nodes.text(entry.node, "when")
        try:
            self.used |= conditions.check(condition, self.parameters)
        except conditions.ConditionError as error:
            raise broken(entry.line, f"when {error.cause}", remedy=error.remedy) from None
        return condition

    def _name(self, step: Step, entry: Entry) -> None:
        key = step.key = nodes.text(entry.node, "key").strip()
        if key in self.keys:
            raise broken(
                entry.line,
                f"the step on line {self.keys[key].line} has the key {shown(key)} too.",
                remedy="Change one.",
            )
        if not 0 < len(key) <= _KEY_CHARS or "," in key or "{{" in key:
            raise broken(
                entry.line, f"a key has 1 to {_KEY_CHARS} characters, and no comma or {{{{.", remedy="Change it."
            )
        self.keys[key] = step

    def _field(self, name: str, entry: Entry) -> Located:
        value: Any
        if name == "metadata":
            value = nodes.plain(entry.node)
        elif name == "tags":
            value = [tag for tag, _ in nodes.words(entry.node, "a tag")]
        elif name in ("criteria", "files"):
            value = [nodes.text(item, f"each item of {name}") for item in nodes.items(entry.node)]
        else:
            value = nodes.text(entry.node, name)
        field, used = Located(value, entry.line), dict.fromkeys(templates.names(value))
        for parameter in used:
            if parameter not in self.parameters:
                near = f'Did you mean "{nearest(parameter, self.parameters)}"?' if self.parameters else "Declare it."
                cause = f"{name} names {shown(parameter)}, which is no parameter."
                raise broken(entry.line, cause, remedy=f"{near} For plain braces write {templates.BRACES}.")
        self.used.update(used)
        # Check the field with the defaults and choices now. Other values are checked when the workflow is started.
        if used.keys() <= self.defaults.keys() and not (used and name == "title"):
            templates.filled(name, field, self.defaults)
        if len(used) == 1 and name != "title":
            parameter = next(iter(used))
            for choice in self.parameters[parameter].choices[:50]:
                templates.filled(name, field, {parameter: choice})
        return field

    def _children(self, step: Step, given: dict[str, Entry]) -> None:
        if "steps" in given and "parallel" in given:
            raise broken(
                given["parallel"].line, 'there is "steps" here too.', remedy='Put "parallel" inside one of the steps.'
            )
        if "join" in given:
            join = nodes.text(given["join"].node, "join").lower()
            if "parallel" not in given or join not in ("all", "any"):
                raise broken(
                    given["join"].line, 'join is "all" or "any", and goes beside "parallel".', remedy="Mend it."
                )
            step.joins = "any" if join == "any" else "all"
        if (kind := next((name for name in ("steps", "parallel") if name in given), None)) is None:
            return
        if not isinstance(given[kind].node, SequenceNode):
            raise broken(given[kind].line, f"{kind} must be a list of steps.", remedy='Start each with "- ".')
        step.children = [self._child(item, step) for item in nodes.items(given[kind].node)]
        if kind == "steps":
            for earlier, later in pairwise(step.children):
                later.depends_on[earlier] = later.line

    def _child(self, node: Node, parent: Step) -> Step:
        line = nodes.line(node)
        if isinstance(node, MappingNode):
            return self.step(nodes.fields(node, "a step", _IN_STEP, _MEANT), line, parent)
        return self.step({"title": Entry(line, node)}, line, parent)

    def _with_key(self, key: str, link: str, line: int) -> Step:
        if key not in self.keys:
            near = f'The nearest is "{nearest(key, self.keys)}".' if self.keys else 'Give that step a "key".'
            raise broken(line, f"{link} names {shown(key)}, which is no step's key.", remedy=near)
        return self.keys[key]

    def link(self) -> None:
        """Resolve the keys in links, and give a key to each step that has none."""
        for step, link, key, line in self.links:
            with self._going_on():
                getattr(step, link)[self._with_key(key, link, line)] = line
        spare = (key for n in count(1) if (key := f"step-{n}") not in self.keys)
        for step in self.steps:
            step.key = step.key or (GOAL if step.parent is None and GOAL not in self.keys else next(spare))


def _refuse_cycles(steps: list[Step]) -> None:
    """Raise a `cycle` error if steps wait for each other in a loop.

    Each step is two nodes, its start and its end. A child starts after its parent starts, and ends before it ends.
    """
    needs: dict[tuple[Step, str], list[tuple[Step, str]]] = {}
    for step in steps:
        needs[step, "start"] = [(other, "end") for other in step.depends_on]
        if step.parent:
            needs[step, "start"].append((step.parent, "start"))
        needs[step, "end"] = [(step, "start"), *((child, "end") for child in step.children)]
    if loop := find_cycle(needs):
        raise _cycle_error(loop)


def _cycle_error(loop: list[tuple[Step, str]]) -> LineError:
    waits = [(a, b) for (a, side), (b, other) in pairwise(loop) if (side, other) == ("start", "end")]
    # Point at a written depends_on if there is one. A link implied by list order has the line of its own step.
    waiter, awaited = min(waits, key=lambda pair: (pair[0].depends_on[pair[1]] == pair[0].line, pair[0].line))
    keys = list(dict.fromkeys(step.key for step, _ in loop))
    first = keys.index(waiter.key)
    path = [*keys[first:], *keys[: first + 1]]
    return LineError(
        "cycle",
        waiter.depends_on[awaited],
        f"this makes a cycle, each waiting on the next: {some(path, 12).replace(', ', ' -> ')}.",
        'Each of "steps" waits for the one before it, and a group for its steps. Drop a link, or use "parallel".',
        path=path,
    )
