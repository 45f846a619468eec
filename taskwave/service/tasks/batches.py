"""What the writes that take several tasks have in common: naming the item at fault, the token, and the reply."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from taskwave.model.advice import Advice, Use, sentences
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import clip, label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.reports import task_views
from taskwave.service.reports.types import TaskStub

_TASKS_SHOWN = 30
_TITLE_CHARS = 80


@contextmanager
def item(name: str | None) -> Iterator[None]:
    """Say in any error which item of a batch it is about. None stands for a call that is no batch."""
    try:
        yield
    except TaskwaveError as error:
        if name is None:
            raise
        remedy = sentences([error.remedy, "No task of this call was changed."])
        raise TaskwaveError(error.code, Advice(f"{name}: ", error.cause), remedy, **error.details) from None


def name(task_id: int) -> str:
    """What an error calls an item of `ids`."""
    return f"At {label(task_id)}"


def token_holder(edit: Edit, ids: Sequence[int], token: int | None) -> int | None:
    """Which of these tasks the call's one token is for. Raises if it is for none of them."""
    tasks = edit.tasks(ids)
    if token is None:
        return None
    for task in tasks:
        if task.token == token:
            return task.id
    raise TaskwaveError(
        "stale_token",
        f"Token {token} holds none of {some(labels(ids))}. Nothing was changed.",
        Advice("Stop work on the task that it was for, and call ", Use("claim_task"), "."),
    )


def shown(edit: Edit, tasks: Sequence[Task]) -> list[TaskStub]:
    """The first tasks of a batch, as its reply lists them."""
    return [task_views.stub(edit, task) | {"title": clip(task.title, _TITLE_CHARS)} for task in tasks[:_TASKS_SHOWN]]
