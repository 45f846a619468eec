"""What Taskwave aims for. A target is met only if it holds in every shape that was run."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from comparison.measure import Results
from comparison.peers import Allpepper, TaskMaster
from comparison.servers import NoOp, Taskwave

# Gives None where a figure that it needs was not measured.
Figure = Callable[[Results, str], float | None]

RELATIONS = {"at most": operator.le, "under": operator.lt, "at least": operator.ge}
_SMALL, _MEDIUM, _LARGE = 1_000, 10_000, 100_000


class Target(NamedTuple):
    name: str
    figure: Figure
    relation: str
    limit: float  # in `unit`
    unit: str


def _of(measure: str, size: int, server: str = Taskwave.name) -> Figure:
    return lambda results, shape: results.value(shape, server, size, measure)


def _worst(measure: str) -> Figure:
    """Taskwave's largest figure at any size that was run."""

    def figure(results: Results, shape: str) -> float | None:
        values = (results.value(shape, Taskwave.name, size, measure) for size in {key.size for key in results.samples})
        return max((value for value in values if value is not None), default=None)

    return figure


def _ratio(top: Figure, bottom: Figure) -> Figure:
    def figure(results: Results, shape: str) -> float | None:
        above, below = top(results, shape), bottom(results, shape)
        return None if above is None or below is None else above / below

    return figure


def _flat(measure: str) -> Target:
    growth = _ratio(_of(measure, _LARGE), _of(measure, _SMALL))
    return Target(f"{measure}: 100,000 tasks over 1,000", growth, "at most", 1.5, "x")


def _faster(peer: str, size: int, times: float) -> Target:
    lead = _ratio(_of("handoff", size, peer), _of("handoff", size))
    return Target(f"done to next held at {size:,}: {peer}'s time over ours", lead, "at least", times, "x")


def _at_start(name: str, measure: str, other: Figure, relation: str, limit: float) -> Target:
    return Target(f"{name}, worst size", _ratio(_worst(measure), other), relation, limit, "x")


TARGETS = [
    *(_flat(prefix + call) for prefix in ("", "interleaved ") for call in ("claim", "finish", "create", "get")),
    _faster(Allpepper.name, _MEDIUM, 1),
    _faster(TaskMaster.name, _MEDIUM, 30),
    _faster(Allpepper.name, _LARGE, 5),
    Target("schedule at 10,000", _of("schedule", _MEDIUM), "under", 150, "ms"),
    Target("schedule at 100,000", _of("schedule", _LARGE), "under", 2000, "ms"),
    # A call counts as stalled once it takes longer than an overview may.
    Target("slowest call during a schedule at 10,000", _of("stall", _MEDIUM), "under", 50, "ms"),
    Target("slowest call during a schedule at 100,000", _of("stall", _LARGE), "under", 50, "ms"),
    Target("overview at 100,000", _of("overview", _LARGE), "under", 50, "ms"),
    Target("search at 100,000, one match", _of("search rare", _LARGE), "under", 50, "ms"),
    Target("search at 100,000, 5% match", _of("search common", _LARGE), "under", 50, "ms"),
    Target("search at 100,000, all match", _of("search universal", _LARGE), "under", 50, "ms"),
    _at_start("start to tool list over allpepper's", "start", _of("start", _SMALL, Allpepper.name), "under", 1),
    _at_start("start to tool list over `import mcp.server`", "start", _of("import", 0, NoOp.name), "under", 0.2),
    _at_start(
        "start to first tool reply over the no-op server's",
        "first reply",
        _of("first reply", 0, NoOp.name),
        "at most",
        1.2,
    ),
    Target("memory at 100,000 before a schedule", _of("memory bytes", _LARGE), "under", 100, "MB"),
    Target("`taskwave status`, worst size", _worst("status"), "under", 400, "ms"),
    Target("calls per finished task", _worst("handoff count"), "at most", 1, ""),
    Target("largest reply for a finished task", _worst("handoff bytes"), "under", 700, "bytes"),
    Target("largest overview", _worst("overview bytes"), "under", 3000, "bytes"),
]
