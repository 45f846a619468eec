"""Telling from a client's error whether it would have stopped any task.

Only a client's own errors are read here. What a model writes never is, since a task may well be about rate limits.
"""

import re

from taskwave.model.text import clip, one_line
from taskwave.runner.backoff import Fault, FaultKind

_SIGNS: dict[FaultKind, str] = {
    "limit": r"rate.?limit|too many requests|quota|usage limit|hit your .{0,20}limit|resource.exhausted"
    r"|credit balance|billing|STATUS(402|429)",
    "login": r"unauthori[sz]ed|unauthenticated|authenticat|api.?key|auth method|/login|(log|logged|sign) in\b"
    r"|(codex|auth) login|token .{0,30}(expired|revoked)|invalid_grant|STATUS(401|403)",
    "service": r"overloaded|unavailable|high demand|server.?error|bad gateway|(unable to|cannot) connect"
    r"|connection (error|refused|reset|failed)|stream disconnected|fetch failed|request timed out"
    r"|ECONN|ENOTFOUND|ETIMEDOUT|STATUS5\d\d",
}
# A number counts as an HTTP status only after a word that says so.
_STATUS = r"(status|code|error|http)\W{1,4}"
_PATTERNS = {kind: re.compile(signs.replace("STATUS", _STATUS), re.IGNORECASE) for kind, signs in _SIGNS.items()}
_TOO_LONG = re.compile(r"prompt is too long|context.(length|window)|token count.{0,20} exceeds", re.IGNORECASE)


def fault_in(error: str) -> Fault | None:
    """Return the fault that an error describes, or None."""
    kind = next((kind for kind, pattern in _PATTERNS.items() if pattern.search(error)), None)
    return Fault(kind, shortened(error)) if kind and not is_too_long(error) else None


def is_too_long(error: str) -> bool:
    """Return whether the task did not fit in the model's context. Another task might."""
    return bool(_TOO_LONG.search(error))


def shortened(error: str) -> str:
    """Put an error on one line, without its JavaScript stack."""
    return clip(one_line(re.sub(r"(?m)^\s+at .*$", "", error)), 2_000)
