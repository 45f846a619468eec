import re
import sqlite3

import pytest

from taskwave import TaskwaveError
from taskwave.service.transfer.verify import verify
from taskwave.store import format_2, search
from tests.support import Desk, cli

TYPED = {
    "Sửa lỗi Đăng nhập": "dang nhap",
    "Biuro w Łodzi": "lodzi",
    "Smørrebrød og Æbler": "smorrebrod aebler",
    "كَتَبَ الدَّرْسَ": "كتب الدرس",
    "שָׁלוֹם עוֹלָם": "שלום",
    "Daten\u00adbank": "datenbank",
}


def found(tw, text):
    return [task["title"] for task in tw.query_tasks(text=text).get("tasks", ())]


def test_every_ascii_character_splits_words_as_it_does_beside_an_accent():
    text = "".join(f"a{chr(code)}B " for code in range(128))
    assert [*search.words(text), "e"] == search.words(f"{text}é")


def test_words_are_found_with_and_without_their_marks(tw, words_alone):
    tw.create_tasks(tasks=list(TYPED))
    for title, typed in TYPED.items():
        assert found(tw, typed) == found(tw, title) == [title]


def test_the_migration_rebuilds_an_index_of_the_released_words(tw, words_alone, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(search, "_OPTIONAL", re.compile("[\u0300-\u036f]"))
        released.setattr(search, "_PLAIN_LETTERS", {})
        tw.create_tasks(tasks=[*TYPED, "noted"])
        tw.update_task(id=len(TYPED) + 1, note="Wrocław")
    assert tw.run(verify(tw.project))["problems"]

    monkeypatch.setattr(format_2, "_STATEMENTS", [])  # this store has the tables already
    monkeypatch.setattr(search, "_REINDEXED_AT_ONCE", 2)
    tw.run(tw.project.transact(format_2.migrate))
    assert [found(tw, typed) for typed in (*TYPED.values(), "wroclaw")] == [[title] for title in (*TYPED, "noted")]


def test_without_fts5_there_is_a_coded_error_and_doctor_fails(tmp_path, db, monkeypatch):
    class WithoutFts5(sqlite3.Connection):
        def execute(self, sql, *params):
            return super().execute(sql.replace("fts5", "missing"), *params)

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *args, **more: connect(*args, factory=WithoutFts5, **more))
    with pytest.raises(TaskwaveError, match="no FTS5") as caught, Desk(tmp_path, db) as desk:
        desk.add(a={})
    assert caught.value.code == "store_unavailable"
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    report = cli("doctor", "--db", db, "--project", tmp_path)
    assert (report.exit_code, "no FTS5" in report.output) == (1, True)
