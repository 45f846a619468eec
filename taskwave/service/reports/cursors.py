"""Cursors: a letter for the kind of page, then the numbers that say where it goes on."""

import math

from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import LARGEST_NUMBER


def make(kind: str, *numbers: float) -> str:
    return kind + "_".join(repr(int(n) if n == int(n) else n) for n in numbers)


def read(cursor: str | None, kind: str, count: int) -> list[float] | None:
    if cursor is None:
        return None
    try:
        numbers = [float(part) for part in cursor[1:].split("_")]
    except ValueError:
        numbers = []
    if (
        cursor[0] != kind
        or len(numbers) != count
        or not all(math.isfinite(n) and abs(n) < LARGEST_NUMBER for n in numbers)
    ):
        raise TaskwaveError(
            "invalid_input",
            "That cursor is not from this call.",
            "Repeat the call that gave it, with the same arguments, or leave it out to start again.",
        )
    return numbers


def offsets(cursor: str | None, kind: str, count: int) -> list[int]:
    return [max(0, int(n)) for n in read(cursor, kind, count) or [0] * count]
