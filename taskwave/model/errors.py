"""The one error that callers see, and its codes."""

from typing import Any, Literal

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
    """A refused call. The message names the cause and the next step; nothing was changed."""

    def __init__(self, code: Code, message: str, **details: Any) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.details = details

    def reply(self) -> dict[str, Any]:
        return {"error": {"code": self.code, "message": self.message, **self.details}}
