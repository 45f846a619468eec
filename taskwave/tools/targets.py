"""The arguments that say which tasks a write is for."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.errors import TaskwaveError


class Targets(i.Input):
    """One task or several. Name this last among the base classes, so that its fields are listed first."""

    id: i.Id | None = None
    ids: Annotated[list[i.Id], i.TaskItems, BeforeValidator(coerce.words)] = Field(
        default_factory=list, description="Or several, in any order"
    )

    def require_one_target(self, *others: str) -> None:
        """Raise unless exactly one is given of `id`, `ids` and these other arguments."""
        given = [name for name in ("id", "ids", *others) if getattr(self, name)]
        if not given:
            raise TaskwaveError("invalid_input", "id is required.", "For several tasks, give ids.")
        if len(given) > 1:
            raise TaskwaveError("invalid_input", f"Both {given[0]} and {given[1]} are given.", "Leave one of them out.")
