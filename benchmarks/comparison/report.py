"""The results as Markdown."""

import os
import platform
import shlex
import sqlite3
import sys
from collections.abc import Iterable, Sequence
from datetime import date
from importlib.metadata import version

import psutil

from comparison.measure import Results
from comparison.servers import Before, NoOp, Taskwave
from comparison.targets import RELATIONS, Target

_SCALES = {"ms": 1e3, "MB": 1e-6}
_ROWS = {
    "start": ("start to tool list", "ms"),
    "import": ("`import mcp.server`", "ms"),
    "first reply": ("start to first tool reply", "ms"),
    "tool list bytes": ("tool list", "bytes"),
    "memory bytes": ("peak memory", "MB"),
    "handoff": ("done to next held", "ms"),
    "handoff count": ("calls for that", ""),
    "handoff bytes": ("largest reply to that", "bytes"),
    **{call: (call, "ms") for call in ("claim", "finish", "create", "get")},
    **{f"interleaved {call}": (f"{call}, interleaved", "ms") for call in ("claim", "finish", "create", "get")},
    "overview": ("overview", "ms"),
    "overview bytes": ("largest overview", "bytes"),
    "search rare": ("search, one match", "ms"),
    "search common": ("search, 5% match", "ms"),
    "search universal": ("search, all match", "ms"),
    "schedule": ("schedule", "ms"),
    "stall": ("slowest call during a schedule", "ms"),
    "schedule memory bytes": ("peak memory with schedules", "MB"),
    "status": ("`taskwave status`", "ms"),
    "seed": ("seeding with `create_tasks`", "s"),
}
_LEGEND = (
    "Times are medians. Reply sizes count the text that a model reads. The no-op server has no store, so it is "
    'measured once for each shape, and its "get" is an empty call.'
)


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def heading(arguments: Sequence[str]) -> str:
    """The command and the machine, with its load as it is now."""
    return (
        f"`{shlex.join(['python', 'benchmarks/compare.py', *arguments])}` on {date.today()}: "
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, load {psutil.getloadavg()[0]:.1f} at the start; "
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}, mcp {version('mcp')}."
    )


def figures(results: Results) -> str:
    plans, rows = _plans(results), []
    for measure, (label, unit) in _ROWS.items():
        name = f"{label}, {unit}" if unit else label
        for server in (Taskwave.name, Before.name, NoOp.name, *results.versions):
            values = [_scaled(results.value(shape, server, size, measure), unit) for shape, size in plans]
            if any(value is not None for value in values):
                rows.append([name, server, *map(_number, values)])
                name = ""
    peers = ", ".join(f"{name} {number}" for name, number in results.versions.items()) or "none were run"
    table = _table(["measure", "server", *(f"{shape} {size:,}" for shape, size in plans)], rows)
    failures = (f"Left out, as it failed: {failure}" for failure in results.failures)
    return "\n\n".join([table, f"{_LEGEND} Peers: {peers}.", *failures])


def against_before(results: Results) -> str:
    """Each figure of Taskwave, divided by that of the earlier checkout."""
    plans, rows = _plans(results), []
    for measure, (label, _) in _ROWS.items():
        now, then = (
            [results.value(shape, each.name, size, measure) for shape, size in plans] for each in (Taskwave, Before)
        )
        if any(then):
            rows.append([label, *(f"{a / b:.2f}" if a and b else "-" for a, b in zip(now, then, strict=True))])
    return _table(["times the earlier figure", *(f"{shape} {size:,}" for shape, size in plans)], rows, 1)


def verdicts(results: Results, targets: Iterable[Target]) -> str:
    shapes, rows = _shapes(results), []
    for target in targets:
        values = [_scaled(target.figure(results, shape), target.unit) for shape in shapes]
        holds = [RELATIONS[target.relation](value, target.limit) for value in values if value is not None]
        verdict = "MISSED" if not all(holds) else "met" if len(holds) == len(values) else "not run"
        limit = f"{target.relation} {target.limit:,} {target.unit}".strip()
        rows.append([target.name, limit, *map(_number, values), verdict])
    return _table(["target", "limit", *shapes, "verdict"], rows)


def _plans(results: Results) -> list[tuple[str, int]]:
    sizes = sorted({key.size for key in results.samples} - {0})
    return [(shape, size) for shape in _shapes(results) for size in sizes]


def _shapes(results: Results) -> list[str]:
    return list(dict.fromkeys(key.shape for key in results.samples))


def _scaled(value: float | None, unit: str) -> float | None:
    return None if value is None else value * _SCALES.get(unit, 1)


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.{0 if value >= 100 or value == int(value) else 1 if value >= 10 else 2}f}"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 2) -> str:
    rule = ["---"] * text_columns + ["---:"] * (len(head) - text_columns)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (head, rule, *rows))
