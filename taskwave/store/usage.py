"""Totals of the server's own model calls. They are not in the log, because an undo cannot refund them."""

from taskwave.model.usage import Usage, UsageView
from taskwave.store.db import Db


def add(db: Db, model: str, used: Usage) -> None:
    """Add `used` to the totals of a model."""
    sums = ", ".join(f"{name} = model_usage.{name} + excluded.{name}" for name in Usage._fields)
    db.run(
        f"""INSERT INTO model_usage (model, {", ".join(Usage._fields)}) VALUES (?, ?, ?, ?, ?, ?)
            ON CONFLICT (model) DO UPDATE SET {sums}""",
        (model, *used),
    )


def total(db: Db) -> UsageView | None:
    """Return the totals over all models as a reply shows them, or None if there were no calls."""
    used = Usage()
    for row in db.rows(f"SELECT {', '.join(Usage._fields)} FROM model_usage"):
        used = used.plus(Usage(*row))
    return used.view()
