"""Arranging a list of tasks as a tree, and finding the terminal's width."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence

from taskwave.service.reports.types import TaskView

_NARROWEST = 40


def width() -> int | None:
    """The columns that a line may take. None for a pipe or a file, which get whole lines unless COLUMNS is set."""
    if sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdecimal():
        import shutil  # it loads three compression libraries

        return max(shutil.get_terminal_size().columns, _NARROWEST)
    return None


def tree(tasks: Sequence[TaskView]) -> Iterator[tuple[int, TaskView]]:
    """Yield each task with its depth, below its parent if that is listed too. Siblings keep their order."""
    listed = {task["id"] for task in tasks}
    children: defaultdict[str | None, list[TaskView]] = defaultdict(list)
    for task in tasks:
        parent = task.get("parent")
        children[parent if parent in listed else None].append(task)
    waiting = [(0, task) for task in reversed(children[None])]
    while waiting:
        depth, task = waiting.pop()
        yield depth, task
        waiting += [(depth + 1, child) for child in reversed(children[task["id"]])]
