"""The same SQL gives the same answers as on SQLite, in few round trips."""

import random

import pytest

from taskwave import TaskwaveError
from taskwave.store import search
from taskwave.store.db import value

WORDS = ["the", "running", "runs", "login", "log-in", "cache", "caching", "café", "c++", "数据库", "数据", "x" * 3000]


def test_search_finds_and_scores_as_sqlite_does(pg, local):
    rng = random.Random(1)

    def text(most, words=WORDS):
        return " ".join(rng.choices(words, k=rng.randint(1, most)))

    tasks = [{"title": text(3, WORDS[:-1]), "description": text(5)} for _ in range(40)]
    queries = [*WORDS, *(text(3) for _ in range(12)), "RUN", "cafe", "absent", "a|b & !c:*", "') OR 1=1 --", "$1 ? %s"]

    def scores(plan):
        hits = (plan.db.rows(plan.db.dialect.search_hits, [search.query(plan.db, query)]) for query in queries)
        return [dict(rows) for rows in hits]

    for desk in (pg, local):
        desk.create_tasks(tasks=tasks)
    found, expected = (desk.run(desk.project.read(scores)) for desk in (pg, local))
    assert all(expected[: len(WORDS)])
    for query, hits, wanted in zip(queries, found, expected, strict=True):
        assert hits == pytest.approx(wanted), query


@pytest.mark.parametrize("count", [1, 5])  # one statement a row, and one batch
def test_text_that_postgresql_cannot_hold_comes_back_as_it_was(pg, count):
    text = "nul \0, its stand-in \ufdd00 \ufdd01 \ufdd0, '; -- $1 ? %s \\u0000 😀"
    ids = pg.create_tasks(tasks=[{"title": "t", "description": text, "metadata": {"k": text}}] * count)["ids"]
    task = pg.get(ids[-1])
    assert task["description"] == task["metadata"]["k"] == text


def test_writes_take_no_round_trips_of_their_own(relayed, relay):
    relayed.add(goal={}, a={"parent": "goal"}, b={"parent": "goal", "depends_on": ["a"]})
    token, before = relayed.claim_task()["token"], relay.round_trips
    assert relayed.finish_task(id=2, token=token, result="done", claim_next=True)["next"]["task"]["id"] == "tw-3"
    assert 0 < relay.round_trips - before <= 14


def test_only_statements_that_go_by_a_key_keep_their_plan_in_a_write(pg):
    pg.create_tasks(tasks=[f"Task {n}" for n in range(16)])
    brief = pg.claim_task()
    for _ in range(14):
        brief = pg.finish_task(id=brief["task"]["id"], token=brief["token"], claim_next=True)["next"]
    sql = "SELECT statement FROM pg_prepared_statements WHERE generic_plans > 0 AND parameter_types <> '{}'"
    kept = [statement for (statement,) in pg.run(pg.project.transact(lambda db: db.rows(sql)))]
    assert any(statement.startswith("UPDATE tasks") for statement in kept)
    assert not [statement for statement in kept if "WHERE state" in statement]


def test_a_write_that_fails_in_a_batch_changes_nothing_and_spoils_no_later_call(pg, postgres, schema, caplog):
    pg.add(a={})
    postgres.sql(
        f"""CREATE FUNCTION {schema}.full() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
            CREATE TRIGGER fills BEFORE INSERT ON {schema}.changes EXECUTE FUNCTION {schema}.full()"""
    )
    for _ in range(8):  # past the count at which psycopg prepares the statements behind the one that fails
        error = pg.refused("store_unavailable", "claim_task")
        assert "full disk" in error.message and "Nothing was changed" in error.message
    postgres.sql(f"DROP TRIGGER fills ON {schema}.changes")
    assert pg.claim_task()["change"] == 2
    assert caplog.text == ""


def test_writes_that_were_never_sent_do_not_reach_the_next_transaction(pg):
    def abandoned(db):
        db.run("DELETE FROM tasks")
        raise TaskwaveError("conflict", "No.")

    pg.add(a={})
    with pytest.raises(TaskwaveError):
        pg.run(pg.project.transact(abandoned))
    assert pg.run(pg.project.transact(lambda db: value(db, "SELECT count(*) FROM tasks"))) == 1
