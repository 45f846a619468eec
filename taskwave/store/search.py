"""The full-text index. Words are split here, so both databases see the same ones and no operators."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence

from taskwave.model.events import Entry
from taskwave.model.task import Task
from taskwave.model.text import one_line
from taskwave.store.db import Db
from taskwave.store.entries import of_tasks

SEARCHED = frozenset({"title", "description", "result", "source"})

# These scripts put no spaces between words. Each character is indexed alone and found in phrases.
_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u4dbf\u4e00-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff"
_WORD = re.compile(rf"(?=\w)[{_UNSPACED}]|[^\W_{_UNSPACED}]+")
_ASCII_WORD = re.compile("[a-z0-9]+")
# Marks that people leave out when they type.
_OPTIONAL = re.compile(
    "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff"  # accents
    "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7"  # Hebrew points
    "\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed\u08d3-\u08ff"  # Arabic vowels, and the stretching line
    "\u0730-\u074a"  # Syriac vowels
    "\u00ad\u200d\u2060]"  # a soft hyphen, and invisible joiners
)
# Letters that Unicode does not split into a plain letter and a mark, and what people type for them.
_PLAIN_LETTERS = str.maketrans(
    dict(zip("đðłøħ\u0131ŧƀɓƈɗǥɨƙƚɲƴƶ", "ddlohitbbcdgiklnyz", strict=True))
    | {"æ": "ae", "œ": "oe", "þ": "th"}
    # Arabic: alef wasla is alef. Alef maksura and Persian yeh are yeh. Persian kaf is kaf.
    | {"\u0671": "\u0627", "\u0649": "\u064a", "\u06cc": "\u064a", "\u06a9": "\u0643"}
)
# Chinese and Japanese list terms with their own commas and stops, and no space.
_TERM = re.compile(r"[^\s\u3001\u3002\uff0c\uff1b]+")
_MOST_TERMS = 64
_AROUND = 35
_REINDEXED_AT_ONCE = 500


def words(text: str) -> list[str]:
    """Split text into the words of the index: lower case, and without accents or vowel marks.

    Stores hold its results, so a change here needs a migration that calls `reindex`.
    """
    if text.isascii():
        return _ASCII_WORD.findall(text.lower())
    plain = _OPTIONAL.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_PLAIN_LETTERS)
    return _WORD.findall(unicodedata.normalize("NFC", plain))


def query(db: Db, text: str) -> str | None:
    """Build the search parameter, or None if the text has no words.

    Every term must be found. The parts of one term, as in `foo-bar`, must be next to each other.
    """
    phrases = [found[:_MOST_TERMS] for term in _TERM.findall(text)[:_MOST_TERMS] if (found := words(term))]
    return db.dialect.search_query(phrases) if phrases else None


def _body(task: Task, entries: Sequence[Entry]) -> str:
    notes = [entry.body["text"] for entry in entries if entry.kind != "attempt"]
    parts = [task.description, task.result, str((task.source or {}).get("id") or ""), *notes]
    return " | ".join(filter(None, parts))


def document(task: Task, entries: Sequence[Entry]) -> tuple[int, str, str]:
    """A task's row in the index."""
    return task.id, " ".join(words(task.title)), " ".join(words(_body(task, entries)))


def excerpt(text: str, task: Task, entries: Sequence[Entry]) -> str | None:
    """Return the passage around a search term that is not in the title. None if no term appears exactly as typed."""
    body, title = _body(task, entries), task.title.casefold()
    for term in _TERM.findall(text)[:_MOST_TERMS]:
        if term.casefold() not in title and (found := re.search(re.escape(term), body, re.IGNORECASE)):
            start, end = max(0, found.start() - _AROUND), found.start() + 2 * _AROUND
            return "…" * (start > 0) + one_line(body[start:end]) + "…" * (end < len(body))
    return None


def put(db: Db, tasks: Iterable[tuple[Task, Sequence[Entry]]]) -> None:
    """Add or replace the index rows of tasks, each given with its entries."""
    db.many(db.dialect.search_put, (document(task, entries) for task, entries in tasks))


def reindex(db: Db) -> None:
    """Index again each task whose text is not all ASCII. For migrations, so it reads only columns of format 1."""
    last = 0
    while rows := db.rows(
        "SELECT id, title, description, result, source FROM tasks WHERE id > ? ORDER BY id LIMIT ?",
        (last, _REINDEXED_AT_ONCE),
    ):
        found = [
            Task(task_id, title=title, description=description, result=result, source=source and json.loads(source))
            for task_id, title, description, result, source in rows
        ]
        notes = of_tasks(db, [task.id for task in found])
        stale = [task for task in found if not (task.title + _body(task, notes[task.id])).isascii()]
        if stale:
            put(db, ((task, notes[task.id]) for task in stale))
        last = found[-1].id
