"""Search on PostgreSQL that finds and ranks what SQLite's does.

PostgreSQL's own text search stems differently, drops common words, forgets positions past
16,383 and has no BM25. So words are stemmed here by SQLite's tokenizer, a GIN index finds the
rows that hold every stem, and the score is FTS5's formula in SQL.

Each stem is stored with a space on both sides, so a phrase is a substring and can be counted.
"""

import hashlib
import json
import sqlite3
import threading
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from taskwave.store.db import Row
from taskwave.store.sqlite import SQLITE

_LONGEST_STEM = 100  # an index entry has a size limit, so longer stems, and odd ones, are stored as digests
_STEMS = "string_to_array(title_stems || body_stems, ' ')"

SCHEMA = [
    """CREATE TABLE search (
        id BIGINT PRIMARY KEY,
        size INTEGER NOT NULL,
        title_stems TEXT COLLATE "C" NOT NULL,
        body_stems TEXT COLLATE "C" NOT NULL,
        title TEXT NOT NULL,
        body TEXT NOT NULL
    )""",
    f"CREATE INDEX stems ON search USING gin ({_STEMS})",
]

PUT = """INSERT INTO search (id, title, body, title_stems, body_stems, size) VALUES (?, ?, ?, ?, ?, ?)
    ON CONFLICT (id) DO UPDATE SET title = excluded.title, body = excluded.body,
        title_stems = excluded.title_stems, body_stems = excluded.body_stems, size = excluded.size"""


def _asked(part: str) -> str:
    """A list in the query's one parameter, which `_query` makes. `??` repeats that parameter."""
    return f"string_to_array(??::jsonb ->> '{part}', ',')"


def _count(text: str) -> str:
    return f"(octet_length({text}) - octet_length(replace({text}, phrase, ''))) / octet_length(phrase)"


_BODY = "CASE WHEN (??::jsonb ->> 'titles')::boolean THEN '' ELSE body_stems END"
_TEXT = f"(title_stems || '/' || {_BODY})"

# Subqueries that name no outer row run once. OFFSET 0 keeps `found` from being worked out twice.
HITS = f"""
SELECT id, -(
    SELECT sum(rarity * 2.2 * found / (found + 1.2 * (0.25 + 0.75 * size / (SELECT avg(size)::float8 FROM search))))
    FROM (
        SELECT rarity, (5 * {_count("title_stems")} + {_count(_BODY)})::float8 AS found
        FROM unnest({_asked("phrases")}, ARRAY(
            SELECT (
                SELECT greatest(ln(((SELECT count(*) FROM search) - count(*) + 0.5)::float8 / (count(*) + 0.5)), 1e-6)
                FROM search WHERE {_STEMS} @> string_to_array(trim(phrase), '  ') AND strpos({_TEXT}, phrase) > 0
            ) FROM unnest({_asked("phrases")}) AS phrase
        )) AS phrases (phrase, rarity)
        OFFSET 0
    ) AS counted
) AS score
FROM search
WHERE {_STEMS} && {_asked("some")} AND {_TEXT} ~ ALL ({_asked("patterns")})
  AND (cardinality({_asked("every")}) = 0 OR {_STEMS} @> {_asked("every")})""".replace("??", "?", 1)


def query(phrases: Sequence[Sequence[str]]) -> str:
    """Build the search parameter for rows that contain all the phrases."""
    return _query([[phrase] for phrase in phrases], titles=False)


def titles(lists: Sequence[Sequence[Sequence[str]]]) -> str:
    """Build the search parameter for titles that contain a phrase from each list."""
    return _query(lists, titles=True)


def _query(lists: Sequence[Sequence[Sequence[str]]], titles: bool) -> str:
    """A row must hold a phrase from each list. `patterns` says so; `some` and `every` let the index narrow the rows."""
    stems = _stems(word for each in lists for phrase in each for word in phrase)
    stemmed = ([found for phrase in each if (found := "".join(stems[word] for word in phrase))] for each in lists)
    wanted = [each for each in stemmed if each]
    parts = {
        "phrases": [phrase for each in wanted for phrase in each],
        "patterns": ["|".join(each) for each in wanted],
        "some": [phrase.split()[0] for phrase in min(wanted, key=len, default=[])],
        "every": [stem for each in wanted if len(each) == 1 for stem in each[0].split()],
    }
    return json.dumps({name: ",".join(items) for name, items in parts.items()} | {"titles": titles})


def rows(documents: Sequence[Sequence[Any]]) -> list[Row]:
    """Each id, title and body, with the rest of what PUT takes."""
    stems = _stems(word for _, title, body in documents for word in f"{title} {body}".split())
    found = []
    for task_id, *texts in documents:
        title, body = ("".join([stems[word] for word in text.split()]) for text in texts)
        found.append((task_id, *texts, title, body, (title.count(" ") + body.count(" ")) // 2))
    return found


_turn = threading.Lock()


@cache
def _stemmer() -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    connection.text_factory = bytes  # the stemmer works on bytes, and can cut a character in two
    for statement in (*SQLITE.search_schema, "CREATE VIRTUAL TABLE stems USING fts5vocab (search, instance)"):
        connection.execute(statement)
    return connection


def _stems(words: Iterable[str]) -> dict[str, str]:
    """What each word is stored as. The tokenizer may make several stems of one word, or none."""
    found = dict.fromkeys(words, "")
    distinct = list(found)
    with _turn:
        stemmer = _stemmer()
        try:
            stemmer.executemany("INSERT INTO search (rowid, title) VALUES (?, ?)", enumerate(distinct))
            stems = stemmer.execute("SELECT doc, term FROM stems ORDER BY doc, offset").fetchall()
        finally:
            stemmer.rollback()
    for position, stem in stems:
        text = stem.decode(errors="replace")
        if len(stem) > _LONGEST_STEM or not text.isalnum():
            text = hashlib.sha256(stem).hexdigest()
        found[distinct[position]] += f" {text} "
    return found
