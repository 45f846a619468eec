"""What the server's own model calls have used. Budgets never count it."""

from typing import NamedTuple

from taskwave.model.task import Json


class Usage(NamedTuple):
    calls: int = 0
    unpriced_calls: int = 0  # those that `cost_usd` leaves out
    input_tokens: int = 0
    output_tokens: int = 0
    cost_usd: float = 0

    def plus(self, other: "Usage") -> "Usage":
        return Usage._make(mine + theirs for mine, theirs in zip(self, other, strict=True))

    def view(self) -> Json | None:
        """An unknown cost is left out, never shown as 0."""
        if not self.calls:
            return None
        view: Json = {"calls": self.calls, "input_tokens": self.input_tokens, "output_tokens": self.output_tokens}
        if self.unpriced_calls < self.calls:
            view["cost_usd"] = round(self.cost_usd, 6)
        if self.unpriced_calls:
            view["unpriced_calls"] = self.unpriced_calls
        return view
