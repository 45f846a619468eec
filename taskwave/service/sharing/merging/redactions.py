"""Keeping a merge from bringing back text that one side has redacted.

Nothing stores what was redacted. But the base still has the text where one side now has the mark, so it can be found.
"""

import re
from collections.abc import Iterator
from typing import Any

from taskwave.model.task import Json
from taskwave.service.sharing.branch.privacy import replaced

MARK = "[redacted]"
_SHORTEST_SECRET = 4
# The facts, and the parts of an entry, that hold text which people wrote.
_FREE_TEXT = (
    *("title", "description", "checkpoint", "result", "question", "text"),
    *("criteria", "evidence", "files", "artifacts", "metadata", "pinned"),
)


def apply(base: Json, ours: Json, theirs: Json) -> tuple[Json, Json, Json]:
    """The three documents of a task, each without the text that either side has redacted since the base."""
    before = set(_texts(base))
    marked = {text for side in (ours, theirs) for text in _texts(side) if MARK in text} - before
    if not marked:
        return base, ours, theirs
    gone = before - (set(_texts(ours)) & set(_texts(theirs)))
    secrets = {secret for new in marked for old in gone if (secret := _removed(old, new))}
    # A text that is nothing but the mark fits every other text. So the secret must be gone from a whole side.
    kept = [list(_texts(side)) for side in (ours, theirs)]
    secrets = {each for each in secrets if any(all(each not in text for text in side) for side in kept)}
    if not secrets:
        return base, ours, theirs
    pattern = re.compile("|".join(map(re.escape, sorted(secrets, key=len, reverse=True))))

    def clean(document: Json) -> Json:
        return {name: _clean_field(name, value, pattern) for name, value in document.items()}

    return clean(base), clean(ours), clean(theirs)


def _clean_field(name: str, value: Any, pattern: re.Pattern[str]) -> Any:
    if name == "entries":
        return [entry | {"body": _clean_body(entry["body"], pattern)} for entry in value]
    return replaced(value, lambda text: pattern.sub(MARK, text)) if name in _FREE_TEXT else value


def _clean_body(body: Json, pattern: re.Pattern[str]) -> Json:
    return {name: _clean_field(name, value, pattern) for name, value in body.items()}


def _texts(document: Json) -> Iterator[str]:
    """Yield the texts that people wrote in a task's document, or in an entry's body."""
    for name, value in document.items():
        if name == "entries":
            for entry in value:
                yield from _texts(entry["body"])
        elif name in _FREE_TEXT:
            found: list[str] = []
            replaced(value, found.append)
            yield from found


def _removed(old: str, new: str) -> str | None:
    """The text whose redaction turns `old` into `new`, or None."""
    length = (len(old) - len(new)) // new.count(MARK) + len(MARK)
    start = new.index(MARK)
    secret = old[start : start + length]
    return secret if len(secret) >= _SHORTEST_SECRET and old.replace(secret, MARK) == new else None
