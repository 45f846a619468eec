"""The plan as a Mermaid flowchart."""

import re
from collections import defaultdict
from collections.abc import Sequence

from taskwave.model.task import Task
from taskwave.model.text import clip, label, one_line, printable
from taskwave.service.core.snapshot import Snapshot

_SYNTAX = re.compile(r"[^\w ,.?!'/+=-]|_", re.ASCII)
_FILLS = {
    "ready": "#dbeafe",
    "active": "#fde68a",
    "review": "#e9d5ff",
    "paused": "#e5e7eb",
    "needs_input": "#fed7aa",
    "failed": "#fecaca",
    "done": "#bbf7d0",
    "waiting": "#ffffff",
    "skipped": "#f3f4f6",
    "cancelled": "#f3f4f6",
}


def _text(task: Task, status: str) -> str:
    """A node's label. Punctuation is escaped, so that Mermaid cannot read a title as syntax."""
    text = f"{label(task.id)} {clip(printable(one_line(task.title)), 80)} - {status.replace('_', ' ')}"
    escaped = _SYNTAX.sub(lambda mark: f"#{ord(mark[0])};" if mark[0].isascii() else mark[0], text)
    # Mermaid finds a "direction TB" statement anywhere in a line, even between quotes.
    return escaped.replace("direction ", "direction#32;")


def mermaid(plan: Snapshot, tasks: Sequence[Task]) -> str:
    """Draw tasks as a flowchart. A parent is a box around its children, and arrows lead from prerequisites."""
    shown = {task.id for task in tasks}
    children = defaultdict(list)
    for task in tasks:
        children[task.parent if task.parent in shown else None].append(task)

    lines, statuses = ["flowchart LR"], set()
    pending: list[tuple[Task | None, int]] = [(task, 1) for task in reversed(children[None])]
    while pending:
        each, depth = pending.pop()
        indent = "  " * depth
        if each is None:
            lines.append(f"{indent}end")
        elif each.id in children:
            lines.append(f'{indent}subgraph t{each.id}["{_text(each, plan.status(each))}"]')
            pending += [(None, depth), *((child, depth + 1) for child in reversed(children[each.id]))]
        else:
            statuses.add(status := plan.status(each))
            lines.append(f'{indent}t{each.id}["{_text(each, status)}"]:::{status}')
    lines += [f"  t{other} --> t{task.id}" for task in tasks for other in task.depends_on if other in shown]
    lines += [f"  classDef {status} fill:{_FILLS[status]},color:#111827" for status in sorted(statuses)]
    return "\n".join(lines) + "\n"
