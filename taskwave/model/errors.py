"""The one error that callers see, and its codes."""

from typing import Any, Literal

from taskwave.model.advice import sentences

Code = Literal[
    "invalid_input",
    "not_found",
    "cycle",
    "invalid_transition",
    "not_ready",
    "already_claimed",
    "stale_token",
    "version_conflict",
    "criteria_unmet",
    "budget_exhausted",
    "limit_exceeded",
    "conflict",
    "store_unavailable",
    "internal",
]


class TaskwaveError(Exception):
    """A refused call. Nothing was changed.

    `cause` says what is wrong and `remedy` what to do about it. Where either names a tool or an argument,
    it is an `Advice`, which each front end words for its reader. `message` is both, as a model reads them.
    """

    def __init__(self, code: Code, message: str, remedy: str | None = None, **details: Any) -> None:
        self.code = code
        self.cause = message
        self.remedy = remedy
        self.message: str = sentences([message, remedy])
        self.details = details
        super().__init__(self.message)

    def reply(self) -> dict[str, Any]:
        """The error as a tool, a route or `--json` returns it."""
        return {"error": {"code": self.code, "message": self.message, **self.details}}
