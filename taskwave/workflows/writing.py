"""Write a goal as a workflow's YAML. The structure is saved, and the progress is not."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, pairwise
from typing import Any

import yaml

from taskwave.model.task import DEFAULTS, LINKS, Json, Task
from taskwave.model.text import clip, label, labels, number, one_line, some
from taskwave.planner.topology import topological_order
from taskwave.workflows import templates
from taskwave.workflows.workflow import FIELDS

# Dates are not saved, because they would be wrong for the next run.
_KEPT = tuple(name for name in FIELDS if name not in ("due", "not_before"))


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "|" if "\n" in text else None
        # These line endings survive only in double quotes. 1e3 needs quotes too, or it is read back as a number.
        if re.search("[\x85\u2028\u2029]", text) or re.fullmatch(r"-?[\d.]+[eE][-+]?\d+", text):
            style = '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def written(tasks: Sequence[Task], parameters: Mapping[str, str]) -> tuple[str, list[str]]:
    """Return the YAML text and any warnings.

    `tasks` must be a goal followed by its descendants. `parameters` maps each name to the text that it replaces.
    """
    writer = _Writer(tasks, parameters)
    goal = tasks[0]
    body = writer.step(goal)
    head: Json = {"summary": f"Saved from {label(goal.id)}: {clip(one_line(goal.title), 100)}"}
    if parameters:
        head["parameters"] = {name: {"description": f'Such as "{text}"'} for name, text in parameters.items()}
    warnings = [f'No task holds the text given for the parameter "{name}".' for name in parameters.keys() - writer.used]
    if writer.outside:
        warnings.append(f"Links to tasks that are not saved were left out: {some(labels(sorted(writer.outside)))}.")
    if skipped := [task.id for task in tasks[1:] if task.state == "skipped" and not _is_alternative(task, tasks)]:
        warnings.append(f'These were skipped, but are saved as steps: {some(labels(skipped))}. Give each a "when".')
    return yaml.dump(head | body, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120), warnings


def _is_alternative(task: Task, tasks: Sequence[Task]) -> bool:
    """Say whether the task is inside a group that needs only one of its children done."""
    return any(other.joins == "any" and other.contains(task) and other is not task for other in tasks)


class _Writer:
    def __init__(self, tasks: Sequence[Task], parameters: Mapping[str, str]) -> None:
        self.goal, self.steps = tasks[0], {task.id: task for task in tasks[1:]}
        self.children: defaultdict[int | None, list[Task]] = defaultdict(list)
        for task in sorted(self.steps.values(), key=lambda task: task.id):
            self.children[task.parent].append(task)
        self.outside = {n for task in tasks for link in LINKS for n in getattr(task, link)} - {t.id for t in tasks}

        self.chains = {task.id: chain for task in tasks if (chain := _chain(task, self.children[task.id]))}
        implied = {(b.id, a.id) for chain in self.chains.values() for a, b in pairwise(chain)}
        self.links = {
            (task.id, link): [
                other
                for other in getattr(task, link)
                if other in self.steps and not (link == "depends_on" and (task.id, other) in implied)
            ]
            for task in self.steps.values()
            for link in LINKS
        }

        self.names = {text: name for name, text in parameters.items()}
        texts = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        # Whole words only: "log" must not match inside "login".
        self.pattern = re.compile(rf"(?<![A-Za-z0-9])({texts})(?![A-Za-z0-9])" if texts else "(?!)")
        self.used: set[str] = set()

        self.keys: dict[int, str] = {}
        for task_id in sorted({other for others in self.links.values() for other in others}):
            # Keys are the same in every run, so leave out the text that parameters replace.
            title = self.pattern.sub(" ", self.steps[task_id].title)
            stem = "-".join(re.findall(r"[^\W_]+", title.lower())[:3])[:40] or "step"
            choices = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
            self.keys[task_id] = next(key for key in choices if key not in self.keys.values())

    def step(self, task: Task, inherited_assignee: str | None = None) -> Json:
        """Return the YAML data for a task and its descendants."""
        found: Json = {"key": self.keys[task.id]} if task.id in self.keys else {}
        for name in _KEPT:
            value = getattr(task, name)
            if value != (inherited_assignee if name == "assignee" else DEFAULTS[name]):
                value = number(value) if isinstance(value, float) else "" if value is None else value
                found[name] = value if name == "priority" else templates.each_text(value, self._template)
        for link in LINKS:
            if others := self.links.get((task.id, link)):
                found[link] = [self.keys[other] for other in others]
        if chain := self.chains.get(task.id):
            found["steps"] = [self.step(child, task.assignee) for child in chain]
        elif children := self.children[task.id]:
            found |= {"join": "any"} if task.joins == "any" else {}
            found["parallel"] = [self.step(child, task.assignee) for child in children]
        return found

    def _template(self, text: str) -> str:
        parts = self.pattern.split(text)
        self.used.update(self.names[part] for part in parts[1::2])
        return "".join(f"{{{{ {self.names[p]} }}}}" if n % 2 else templates.escaped(p) for n, p in enumerate(parts))


def _chain(parent: Task, children: list[Task]) -> list[Task] | None:
    """Return the children in order if each waits for the one before it. Otherwise return None."""
    by_id = {child.id: child for child in children}
    needs = {child: [by_id[other] for other in child.depends_on if other in by_id] for child in children}
    order = topological_order(needs) if parent.joins == "all" else None
    if order and all(earlier in needs[later] for earlier, later in pairwise(order)):
        return order
    return None
