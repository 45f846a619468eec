"""The full-text index. Words are split here, so both databases see the same ones and no operators.

A task has one row, with its text and its first notes. Each later change that adds a note has a row of its own, with a
negative id. So adding a note never indexes all the earlier ones again.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from taskwave.model.events import Entry
from taskwave.model.task import Task
from taskwave.model.text import one_line
from taskwave.store.db import Db, chunks, marks
from taskwave.store.entries import first_texts, of_tasks

SEARCHED = frozenset({"title", "description", "result", "source"})

# These scripts put no spaces between words. Each character is indexed alone and found in phrases.
_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u4dbf\u4e00-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff"
# Compiling this takes milliseconds, so that is left until a text needs it.
_WORD = rf"(?=\w)[{_UNSPACED}]|[^\W_{_UNSPACED}]+"
# For ASCII text, this table and `split` find the words several times as fast as a pattern does.
_ASCII_WORDS = bytes(ord(char.lower() if char.isascii() and char.isalnum() else " ") for char in map(chr, range(256)))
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
# Stores depend on these two, as they do on `words`.
NOTES_IN_ROW = 32
_IDS_A_TASK = 2**32


def words(text: str) -> list[str]:
    """Split text into the words of the index: lower case, and without accents or vowel marks.

    Stores hold its results, so a change here needs a migration that calls `reindex`.
    """
    if text.isascii():
        return text.encode().translate(_ASCII_WORDS).decode().split()
    plain = _OPTIONAL.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_PLAIN_LETTERS)
    return re.findall(_WORD, unicodedata.normalize("NFC", plain))


def query(db: Db, text: str) -> str | None:
    """Build the search parameter, or None if the text has no words.

    Every term must be found. The parts of one term, as in `foo-bar`, must be next to each other.
    """
    phrases = _phrases(text)
    return db.dialect.search_query(phrases) if phrases else None


def _phrases(text: str) -> list[list[str]]:
    return [found[:_MOST_TERMS] for term in _TERM.findall(text)[:_MOST_TERMS] if (found := words(term))]


def through_later_notes(db: Db, text: str) -> list[int]:
    """The tasks that have every term of a search only if their later notes are counted. Newest first."""
    if not db.rows(f"SELECT 1 FROM search WHERE {db.dialect.search_id} < 0 LIMIT 1"):
        return []

    def hits(term: str, column: str, where: str, params: Sequence[int] = ()) -> set[int]:
        sql = f"SELECT DISTINCT {column} FROM ({db.dialect.search_hits}) AS hits WHERE {where}"
        return {task_id for (task_id,) in db.rows(sql, (term, *params))}

    terms = [db.dialect.search_query([phrase]) for phrase in _phrases(text)]
    in_later = [hits(term, f"-id / {_IDS_A_TASK}", "id < 0") for term in terms]
    owners = sorted(set[int]().union(*in_later))
    in_own_row = [
        {task_id for part in chunks(owners) for task_id in hits(term, "id", f"id IN ({marks(len(part))})", part)}
        for term in terms
    ]
    return [
        task_id
        for task_id in reversed(owners)
        if all(task_id in own or task_id in later for own, later in zip(in_own_row, in_later, strict=True))
        if not all(task_id in own for own in in_own_row)
    ]


def _body(task: Task, entries: Sequence[Entry]) -> str:
    notes = [entry.body["text"] for entry in entries if entry.kind != "attempt"]
    parts = [task.description, task.result, str((task.source or {}).get("id") or ""), *notes]
    return " | ".join(filter(None, parts))


def documents(task: Task, entries: Sequence[Entry]) -> list[tuple[int, str, str]]:
    """A task's rows in the index."""
    notes = [entry for entry in entries if entry.kind != "attempt"]
    own = task.id, " ".join(words(task.title)), " ".join(words(_body(task, notes[:NOTES_IN_ROW])))
    return [own, *_later_rows(task.id, notes[NOTES_IN_ROW:])] if len(notes) > NOTES_IN_ROW else [own]


def _later_rows(task_id: int, notes: Sequence[Entry]) -> Iterator[tuple[int, str, str]]:
    for change, group in groupby(notes, key=lambda note: note.change):
        yield -(task_id * _IDS_A_TASK + change), "", " ".join(words(" ".join(note.body["text"] for note in group)))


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
    db.many(db.dialect.search_put, (row for task, entries in tasks for row in documents(task, entries)))


def extend(db: Db, task: Task, added: Sequence[Entry], *, text_changed: bool) -> None:
    """Index the entries that one change has stored for a task, and its own text if that changed."""
    first = first_texts(db, task.id, NOTES_IN_ROW)
    in_row = {(entry.change, entry.position) for entry in first}
    notes = [entry for entry in added if entry.kind != "attempt"]
    later = [note for note in notes if (note.change, note.position) not in in_row]
    rows = documents(task, first) if text_changed or len(later) < len(notes) else []
    db.many(db.dialect.search_put, [*rows, *_later_rows(task.id, later)])


def drop_later_notes(db: Db, task_ids: Iterable[int]) -> None:
    """Remove the rows of these tasks' later notes. Call it before `put` if a note was taken away."""
    ranges = [(-(task_id + 1) * _IDS_A_TASK + 1, -task_id * _IDS_A_TASK) for task_id in task_ids]
    db.many(f"DELETE FROM search WHERE {db.dialect.search_id} BETWEEN ? AND ?", ranges)


def reindex(db: Db) -> None:
    """Index again each task that has many notes, or text that is not all ASCII.

    It is for migrations, so it reads only columns of format 1.
    """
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
        stale = [
            task
            for task in found
            if len(notes[task.id]) > NOTES_IN_ROW or not (task.title + _body(task, notes[task.id])).isascii()
        ]
        if stale:
            put(db, ((task, notes[task.id]) for task in stale))
        last = found[-1].id
