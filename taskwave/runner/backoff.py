"""Faults that are not a task's own, and how long a run waits after them."""

from dataclasses import dataclass
from typing import Literal

# After this many faults in a row, the run stops.
MOST_FAULTS = 5
# A fault after this many seconds of work starts the count of faults again.
_QUICK = 600

FaultKind = Literal["limit", "login", "service", "start", "setup"]

_CAUSES: dict[FaultKind, str] = {
    "limit": "A rate limit or a quota was reached",
    "login": "The worker is not logged in, or its key was refused",
    "service": "The model's service could not be reached, or is down",
    "start": "The worker failed to start",
    "setup": "The worktree could not be prepared",
}


@dataclass(frozen=True)
class Fault:
    """Something that would stop any task. The task is released, and no attempt is spent."""

    kind: FaultKind
    error: str  # in the words of the program that failed
    retry_after: float = 0  # seconds, if the service said how long to wait

    def __str__(self) -> str:
        return f"{_CAUSES[self.kind]}: {self.error}"


class Backoff:
    """Counts faults in a row, and says when the next task may start. Times are seconds on one clock."""

    def __init__(self, first_delay: float, longest_delay: float) -> None:
        self._first_delay, self._longest_delay = first_delay, longest_delay
        self._count = 0
        self._counted_at = float("-inf")
        self.until = float("-inf")
        self.last: Fault | None = None

    @property
    def exhausted(self) -> bool:
        """Whether there were too many faults in a row to try again."""
        return self._count >= MOST_FAULTS

    def fault(self, fault: Fault, began: float, now: float) -> None:
        """Note a fault in an attempt that started at `began`."""
        # Workers that run side by side meet the same fault, and count once.
        if began >= self._counted_at or not self._count:
            self._count = 1 if now - began > _QUICK else self._count + 1
            self._counted_at = now
        delay = max(self._first_delay * 2 ** (self._count - 1), fault.retry_after)
        self.until = max(self.until, now + min(delay, self._longest_delay))
        self.last = fault

    def worked(self) -> None:
        """Note that an attempt ran to its end, which resets the count of faults."""
        self._count = 0
