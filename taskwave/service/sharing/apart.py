"""Two plans that began apart. Their ids mean different tasks, so they are never merged."""

from taskwave.model.errors import TaskwaveError

HOW_TO_JOIN = """\
To add this plan's tasks to the shared one, under new ids, run:
  taskwave export my-plan.md --format markdown
  taskwave restore --fresh
  taskwave pull
  taskwave import my-plan.md
This plan stays in the backups, with its history."""


def refusal(remote: str) -> TaskwaveError:
    """The error for a store whose plan is not the one on the remote."""
    cause = f"The plan on {remote} and this one began apart, so their ids mean different tasks. Nothing was changed."
    return TaskwaveError("conflict", cause, HOW_TO_JOIN)
