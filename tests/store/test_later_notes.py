"""Notes past the first few have index rows of their own. Searches must not notice."""

import pytest

from taskwave.service.transfer.verify import verify
from taskwave.store import format_2, search


@pytest.fixture
def noted(tw, monkeypatch):
    monkeypatch.setattr(search, "NOTES_IN_ROW", 2)
    tw.configure(search_by_meaning=False)
    tw.add(harbour={"tags": ["sea"]}, other={"description": "crane"})
    for note in ("anchor", "buoy", "crane", "dry-dock", "crane again"):
        tw.update_task(id=1, note=note)
    return tw


def found(tw, text, **filters):
    reply = tw.query_tasks(text=text, **filters)
    titles = [task["title"] for task in reply.get("tasks", ())]
    assert reply["total"] == len(titles)
    return titles


def test_terms_are_found_across_the_title_and_all_notes(noted):
    for text in ("anchor", "dry-dock", "harbour crane", "anchor dock crane"):
        assert found(noted, text) == ["harbour"], text
    assert found(noted, "crane") == ["other", "harbour"]
    assert found(noted, "crane", tag="sea") == ["harbour"]
    assert found(noted, "dock", tag="land") == found(noted, "dock absent") == found(noted, "dock-dry") == []
    noted.update_task(id=1, description="a crane")
    assert sorted(found(noted, "crane")) == ["harbour", "other"]


@pytest.mark.parametrize(("change", "word"), [(2, "anchor"), (5, "dock")])
def test_undo_takes_a_note_out_of_the_index_and_puts_it_back(noted, change, word):
    undone = noted.undo(change=change)["change"]
    assert found(noted, word) == []
    assert found(noted, "buoy crane again") == ["harbour"]
    assert noted.run(verify(noted.project))["problems"] == []
    noted.undo(change=undone)
    assert found(noted, word) == ["harbour"]


def test_the_migration_splits_a_row_that_held_all_notes(local, monkeypatch):
    local.add(a={})
    for note in ("anchor", "buoy", "crane"):
        local.update_task(id=1, note=note)
    monkeypatch.setattr(search, "NOTES_IN_ROW", 2)
    assert local.run(verify(local.project))["problems"]
    monkeypatch.setattr(format_2, "_STATEMENTS", [])  # this store has the tables already
    local.run(local.project.transact(format_2.migrate))
    assert found(local, "anchor crane") == ["a"]
