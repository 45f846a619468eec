"""The claims that agents hold by themselves."""

from typing import NamedTuple

from taskwave.model.text import label
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.tasks.ready_queue import Queue


class OpenClaim(NamedTuple):
    """An active task's id, and the token of its claim."""

    id: str
    token: int


def open_claims(plan: Snapshot) -> list[OpenClaim]:
    """The claims whose lease is running. Those of a runner are left out, because the runner ends them."""
    held = plan.tasks([lease.id for lease in Queue(plan).held])
    return [OpenClaim(label(task.id), task.token) for task in held if task.token and not task.supervised]
