"""Work out each agent's success rate, time and cost from its recorded attempts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from statistics import fmean
from typing import Literal, NamedTuple

from taskwave.model.text import number
from taskwave.service.agents.types import (
    TrackRecord,
)
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import agents, log

Verdict = Literal["done", "failed", "abandoned", "undecided"]

_VERDICTS: dict[str, Verdict] = {"done": "done", "failed": "failed", "expired": "abandoned", "taken_over": "abandoned"}


class Attempt(NamedTuple):
    """One agent's try at one task."""

    change: int
    task: int
    verdict: Verdict
    minutes: float | None  # None for work finished without a claim
    cost: float | None

    @property
    def judged(self) -> bool:
        """Whether it counts toward the success rate."""
        return self.verdict in ("done", "failed")


def attempts(plan: Snapshot) -> defaultdict[str, list[Attempt]]:
    """Return each named agent's attempts, oldest first."""
    found: defaultdict[str, list[Attempt]] = defaultdict(list)
    outcomes = agents.outcomes(plan.db)
    for outcome, after in zip_longest(outcomes, outcomes[1:]):
        if outcome.kind == "attempt" and outcome.agent:
            verdict = _verdict(plan, outcome, after if after and after.task == outcome.task else None)
            started = outcome.body.get("started")
            minutes = None if started is None else (outcome.at - started) / 60
            found[outcome.agent].append(
                Attempt(outcome.change, outcome.task, verdict, minutes, outcome.body.get("cost"))
            )
    for own in found.values():
        own.sort(key=lambda attempt: attempt.change)
    return found


def _verdict(plan: Snapshot, attempt: agents.Outcome, after: agents.Outcome | None) -> Verdict:
    """Say how an attempt ended. Work sent to review is done if it was approved, and failed if it was rejected."""
    if attempt.body.get("outcome") != "review":
        return _VERDICTS.get(attempt.body.get("outcome", ""), "undecided")
    if after and after.kind == "review":
        return "failed"
    if after is None and attempt.state in ("review", "done"):
        return "done" if attempt.state == "done" else "undecided"
    # The task has moved on since, and only the log says how its review ended.
    ending = next(
        (event.what for event in log.history(plan.db, attempt.task, attempt.change) if "state" in event.new), ""
    )
    return "done" if ending == "approved" else "undecided"


def usual_cost(own: Sequence[Attempt]) -> float | None:
    """Return the mean cost of the attempts that reported one, or None if none did."""
    costs = [attempt.cost for attempt in own if attempt.cost is not None]
    return round(fmean(costs), 6) if costs else None


def figures(own: Sequence[Attempt]) -> TrackRecord:
    """Summarize one agent's attempts for a reply."""
    counts = Counter(attempt.verdict for attempt in own)
    judged = [attempt for attempt in own if attempt.judged]
    minutes = [attempt.minutes for attempt in judged if attempt.minutes is not None]
    cost = usual_cost(own)
    return {
        "done": counts["done"] or None,
        "failed": counts["failed"] or None,
        "abandoned": counts["abandoned"] or None,
        "success_rate": number(round(counts["done"] / len(judged), 3)) if judged else None,
        "mean_minutes": number(round(fmean(minutes), 2)) if minutes else None,
        "mean_cost": None if cost is None else number(cost),
        "total_cost": None if cost is None else number(sum(attempt.cost or 0 for attempt in own)),
    }
