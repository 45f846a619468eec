"""Reading PSPLIB's single-mode project files. Their resource columns do not apply to us."""

from collections import defaultdict
from itertools import takewhile
from pathlib import Path


def read_instance(path: Path) -> tuple[list[dict[str, object]], int]:
    """The jobs as `create_tasks` takes them, and the published length of the critical path."""
    lines = path.read_text().splitlines()

    def table(heading: str) -> list[list[int]]:
        start = next(n for n, line in enumerate(lines) if line.startswith(heading))
        rows = (line.split() for line in takewhile(lambda line: not line.startswith("*"), lines[start:]))
        return [[int(cell) for cell in row] for row in rows if row and row[0].isdigit()]

    before = defaultdict(list)
    for job, _modes, _count, *successors in table("PRECEDENCE RELATIONS"):
        for successor in successors:
            before[successor].append(f"job {job}")
    tasks: list[dict[str, object]] = [
        {"key": f"job {job}", "title": f"Job {job}", "estimate": minutes, "depends_on": before[job]}
        for job, _mode, minutes, *_ in table("REQUESTS/DURATIONS")
    ]
    return tasks, table("PROJECT INFORMATION")[0][-1]
