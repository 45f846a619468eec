"""Totals of the server's own model calls. They stand outside the log, as no undo gets the money back."""

from taskwave.model.task import Json
from taskwave.model.usage import Usage
from taskwave.store.db import Db


def add(db: Db, model: str, used: Usage) -> None:
    sums = ", ".join(f"{name} = model_usage.{name} + excluded.{name}" for name in Usage._fields)
    db.run(
        f"""INSERT INTO model_usage (model, {", ".join(Usage._fields)}) VALUES (?, ?, ?, ?, ?, ?)
            ON CONFLICT (model) DO UPDATE SET {sums}""",
        (model, *used),
    )


def total(db: Db) -> Json | None:
    """Over all models, as a reply shows it."""
    used = Usage()
    for row in db.rows(f"SELECT {', '.join(Usage._fields)} FROM model_usage"):
        used = used.plus(Usage(*row))
    return used.view()
