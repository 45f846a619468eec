"""Reminding an agent that stops of the tasks that it still holds.

Other agents hold tasks too, and a hook is not told the agent's name. But a client gives its hooks the chat's
transcript. A claim is this chat's if its token is in there, and an earlier reminder is in there too.
"""

import re

from taskwave.model.text import some
from taskwave.service.tasks.open_claims import OpenClaim

_ASK = (
    "If the work is complete, call finish_task. If not, save a checkpoint with update_task, "
    "and release the task unless you will go on with it."
)


def text(claims: list[OpenClaim], transcript: str | None) -> str:
    """The reminder, or "" if none is due."""
    if transcript is None:
        ids = [claim.id for claim in claims]
        return f"Taskwave has active tasks: {some(ids)}. Leave those that are not yours. {_ASK}" if ids else ""
    due = [_named(claim) for claim in claims if _has_token(transcript, claim) and _named(claim) not in transcript]
    return f"In Taskwave you still hold {', '.join(due)}. {_ASK}" if due else ""


def _named(claim: OpenClaim) -> str:
    return f"{claim.id} (claimed with token {claim.token})"


def _has_token(transcript: str, claim: OpenClaim) -> bool:
    """A transcript holds replies as JSON inside JSON, so any number of quotes and backslashes may follow the word."""
    return claim.id in transcript and re.search(rf'\btoken[\\": ]+{claim.token}\b', transcript) is not None
