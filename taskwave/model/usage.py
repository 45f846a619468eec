"""What the server's own model calls have used. Budgets never count it."""

from typing import NamedTuple, NotRequired, TypedDict


class UsageView(TypedDict):
    """The `model_usage` field of a reply."""

    calls: int
    input_tokens: int
    output_tokens: int
    cost_usd: NotRequired[float]  # absent if no call has a known price
    unpriced_calls: NotRequired[int]


class Usage(NamedTuple):
    """Totals over a number of model calls."""

    calls: int = 0
    unpriced_calls: int = 0  # those that `cost_usd` leaves out
    input_tokens: int = 0
    output_tokens: int = 0
    cost_usd: float = 0

    def plus(self, other: "Usage") -> "Usage":
        """The sum of both, field by field."""
        return Usage._make(mine + theirs for mine, theirs in zip(self, other, strict=True))

    def view(self) -> UsageView | None:
        """The usage as a reply shows it, or None if there were no calls. An unknown cost is left out."""
        if not self.calls:
            return None
        view: UsageView = {"calls": self.calls, "input_tokens": self.input_tokens, "output_tokens": self.output_tokens}
        if self.unpriced_calls < self.calls:
            view["cost_usd"] = round(self.cost_usd, 6)
        if self.unpriced_calls:
            view["unpriced_calls"] = self.unpriced_calls
        return view
