"""Cost must not outgrow the job. These tests count work, never time: SQLite's steps, and Python's function calls."""

import sys
from contextlib import closing
from itertools import islice

import pytest

from benchmarks.scaling import million
from benchmarks.scaling.plans import Plan
from benchmarks.scaling.shapes import PLAIN_CLAIM, SHAPES
from taskwave.model.files.overlap import FileIndex
from taskwave.planner.walks import held_up
from taskwave.service.reports import briefs, query, stuck
from taskwave.service.tasks.finish import Finish, apply
from taskwave.store.sqlite.db import SqliteDb
from tests.support import Desk

_STEPS_A_CALL = 10  # so many steps of SQLite take about as long as one call of a Python function


@pytest.fixture
def work(tmp_path, monkeypatch):
    """A function that fills a plan, makes a shape's calls, and returns the work of each."""
    monkeypatch.setenv("TASKWAVE_BACKUPS", "off")
    transaction, done, on = SqliteDb.transaction, [0], []

    def count(*_):
        done[0] += 1

    def counted(db, begin, job):
        db.connection.set_progress_handler(count if on else None, _STEPS_A_CALL)
        tracer = sys.gettrace()
        sys.settrace(count if on else tracer)
        try:
            return transaction(db, begin, job)
        finally:
            sys.settrace(tracer)

    def run(shape, size):
        with closing(Plan(tmp_path / str(len(list(tmp_path.iterdir()))))) as plan:
            shape.fill(plan, size)
            shape.turn(plan)  # opens connections and fills caches
            plan.meter = lambda: done[0]
            on.append(True)
            shape.turn(plan)
            on.clear()
            return {call: costs[-1] for call, costs in plan.costs.items()}

    monkeypatch.setattr(SqliteDb, "transaction", counted)
    return run


@pytest.mark.parametrize(
    ("name", "size", "times", "linear"),
    [
        ("notes on a task", 45, 4, set()),
        ("attempts at a task", 45, 4, set()),
        ("files of a task", 40, 10, {"claim", "note", "fail", "finish"}),
        ("prerequisites of a task", 45, 5, set()),
        ("tasks assigned to others", 100, 10, set()),
        ("active tasks with files", 35, 3, set()),
        ("ready tasks with globs", 20, 5, set()),
        ("children of a task", 50, 10, set()),
        ("failures, nothing ready", 15, 3, {"idle claim"}),
        ("closed tasks beside a small plan", 100, 10, set()),
        ("chores beside a deadline", 120, 4, set()),
        ("pages of a list", 60, 8, set()),
        ("gates in a chain", 30, 10, {"cut", "skip"}),
    ],
)
def test_calls_cost_no_more_than_their_job_as_one_thing_grows(work, monkeypatch, name, size, times, linear):
    """The calls in `linear` are about one task and still grow. They must not get worse than that."""
    monkeypatch.setattr(briefs, "_MOST_NOTES", 40)
    shape = SHAPES[name]
    small, large = work(shape, size), work(shape, times * size)
    for call in small.keys() - {"get"}:  # a get has its own test
        assert 0 < large[call] <= (1.2 * times if call in {*shape.whole, *linear} else 1.5) * small[call], call


@pytest.fixture
def short_pages(monkeypatch):
    monkeypatch.setattr(query, "_FEW_ENTRIES", 4)
    monkeypatch.setattr(query, "REPLY_CHARS", 2_500)
    monkeypatch.setattr(query, "_ROOM", 2_400)


@pytest.mark.parametrize("name", ["notes on a task", "attempts at a task"])
def test_a_get_reads_only_what_fills_its_page(work, short_pages, name):
    small, large = (work(SHAPES[name], size)["get"] for size in (40, 160))
    assert 0 < large <= 1.5 * small


def test_the_pages_of_a_parent_list_every_link_though_each_reads_only_its_part(tw, short_pages, monkeypatch):
    monkeypatch.setattr(query, "_IDS_A_PAGE", 360)
    tw.add(parent={}, **{f"t{n}": {"parent": "parent"} for n in range(450)}, last={"depends_on": "parent"})
    tw.act(3, "skip")
    pages = [tw.query_tasks(ids=[1])]
    while "cursor" in pages[-1]:
        pages.append(tw.query_tasks(ids=[1], cursor=pages[-1]["cursor"]))
    listed = [task for page in pages for task in page["tasks"][0].get("waits_for", ())]
    assert listed == [f"tw-{n}" for n in range(2, 452) if n != 3]
    assert pages[0]["tasks"][0]["why_waiting"].endswith("tw-10 and 441 more")


def test_of_many_prerequisites_the_unmet_are_named_and_the_newest_results_are_given(tw, monkeypatch):
    monkeypatch.setattr(briefs, "_MOST_INPUTS", 2)
    monkeypatch.setattr("taskwave.service.reports.task_views._FEW_LINKS", 2)
    tw.add(a={}, step={"parent": "a"}, b={}, c={}, d={}, e={}, last={"depends_on": list("abcde")})
    for task in (2, 6, 3):
        tw.finish_task(id=task, result=f"Result {task}.")
    assert tw.get(7)["waits_for"] == ["tw-4", "tw-5"]
    for task in (5, 4):
        tw.finish_task(id=task, result=f"Result {task}.")
    tw.update_task(id=2, note="Changed last.")
    brief = tw.claim_task()
    assert [each["result"] for each in brief["inputs"]] == ["Result 4.", "Result 2."]
    assert "all but the newest 2 inputs" in brief["truncated"]


def test_the_pages_of_a_task_are_the_same_as_if_all_its_entries_were_read(local, short_pages, monkeypatch):
    def pages():
        found = [local.query_tasks(ids=[1], history=True)]
        while "cursor" in found[-1]:
            found.append(local.query_tasks(ids=[1], history=True, cursor=found[-1]["cursor"]))
        return found

    local.add(a={"max_attempts": 100, "description": "Long. " * 500})
    for n in range(60):
        local.update_task(id=1, note=f"Note {n}. " * (900 if n in (0, 30) else 1))
        if n % 2:
            local.act(1, "release", token=local.claim_task(id=1)["token"])
    lazily = pages()
    monkeypatch.setattr(query, "_FEW_ENTRIES", 1_000)
    assert lazily == pages()
    assert sum(len(page["tasks"][0].get("attempt_log", ())) for page in lazily) == 30


def test_a_locked_out_task_costs_a_small_part_of_a_claim(work):
    few, many = (work(SHAPES["locked out, one free"], size)["claim"] for size in (100, 600))
    assert 0 < (many - few) / 500 < work(PLAIN_CLAIM, 10)["claim"] / 30


def test_the_index_is_not_searched_for_each_task_that_globs_lock_out(local, monkeypatch):
    searches, search = [], FileIndex.overlaps
    monkeypatch.setattr(FileIndex, "overlaps", lambda *arguments: searches.append(1) or search(*arguments))
    behind = {f"t{n}": {"files": [f"src/{n}.{('py', 'js', 'ts')[n % 3]}"]} for n in range(50)}
    local.add(globs={"files": ["src/**/*.py", "**/*.{js,ts}"]}, **behind, free={})
    local.claim_task(id=1)
    assert local.claim_task()["task"]["title"] == "free"
    assert 0 < len(searches) < 8


@pytest.mark.parametrize("link", ["parent", "depends_on"])
def test_a_walk_from_a_failure_loads_only_as_far_as_it_goes(local, link):
    def walk(plan):
        return [task.id for task in islice(held_up(plan, [plan.task(1)], plan.now), 3)], len(plan.loaded)

    local.add(a={}, epic={"depends_on": "a"}, **{f"t{n}": {link: "epic"} for n in range(600)})
    local.finish_task(id=1, outcome="failed")
    reached, loaded = local.run(local.project.read(walk))
    assert (reached, loaded < 600) == ([2, 3, 4], True)


def test_a_finish_loads_none_of_its_many_plain_dependents(local):
    def finish(edit):
        return {**apply(edit, Finish(id=1)), "loaded": list(edit.loaded)}

    local.add(a={}, **{f"t{n}": {"depends_on": "a"} for n in range(20)})
    reply = local.run(local.project.write("finish_task", finish))
    assert (len(reply["unblocked"]), reply["loaded"]) == (20, [1])


def test_many_dependents_become_ready_in_order_and_wait_again(tw):
    """Most of them are not loaded. The others have a claim, a child or a pause, or the same call closes them."""
    both = {"depends_on": ["a", "b"]}
    tw.add(a={}, b={}, other={}, **{f"t{n}": both for n in range(4, 24)}, step={"parent": "t4"})
    tw.update_task(id=5, add_depends_on=[3])
    tw.act(6, "pause")
    tw.update_task(id=23, priority="high")
    assert "unblocked" not in tw.finish_task(id=1)
    tw.act(1, "reopen")
    skip = tw.update_task(ids=[1, 2, 7], action="skip")
    assert skip["unblocked"] == [f"tw-{n}" for n in (23, *range(8, 23), 24)]
    tw.undo(change=skip["change"])
    assert tw.get_overview()["ready"] == ["tw-1", "tw-2", "tw-3"]
    tw.finish_task(id=1)
    reply = tw.finish_task(id=2, claim_next=True)
    assert (len(reply["unblocked"]), reply["next"]["task"]["id"]) == (18, "tw-23")


def test_an_idle_claim_passes_each_locked_out_task_once(work):
    idle = [work(SHAPES["locked out, none free"], size)["idle claim"] for size in (50, 250)]
    past = [work(SHAPES["locked out, one free"], size)["claim"] for size in (50, 250)]
    assert 0 < idle[1] - idle[0] < 1.3 * (past[1] - past[0])


def test_work_for_another_agent_behind_locked_out_tasks_makes_the_state_ready(tw):
    tw.add(**{name: {"files": ["same.py"]} for name in "abc"}, d={"assignee": "bo"})
    tw.claim_task()
    assert tw.claim_task(agent="ada")["state"] == "ready"
    tw.claim_task(agent="bo")
    assert tw.claim_task(agent="ada")["state"] == "busy"


@pytest.mark.parametrize("most", [4, 5, 6])
def test_what_a_failure_strands_is_counted_alike_by_a_walk_and_from_the_graph(tw, monkeypatch, most):
    monkeypatch.setattr(stuck, "_WALK_TASKS", most)
    tw.add(a={}, b={"depends_on": "a"}, c={"depends_on": ["a", "b"]}, d={"depends_on": "c"}, step={"parent": "d"})
    tw.finish_task(id=1, outcome="failed")
    assert tw.claim_task()["stuck"][0]["strands"] == 4


def test_others_can_write_while_an_idle_claim_counts_what_is_stranded(tw, db, monkeypatch):
    def count_after_a_write(*arguments, **options):
        with Desk(tw.folder, db) as other:
            other.update_task(id=2, note="Written meanwhile.")
        return stuck.stuck(*arguments, **options)

    tw.configure(lock_wait_seconds=1)
    tw.add(a={}, b={"depends_on": "a"})
    tw.finish_task(id=1, outcome="failed")
    monkeypatch.setattr("taskwave.service.tasks.claim.stuck", count_after_a_write)
    assert tw.claim_task()["stuck"][0]["strands"] == 1
    assert tw.get(2)["notes"][0]["text"] == "Written meanwhile."


@pytest.mark.parametrize("name", ["wide", "deep"])
def test_a_create_in_a_small_plan_does_not_rank_all_of_it(work, name):
    small, large = (work(SHAPES[name], size)["create"] for size in (300, 900))
    assert 0 < large < 1.3 * small


def test_every_cause_is_counted_and_the_worst_is_found(local, monkeypatch):
    local.add(**{f"t{n}": {} for n in range(210)}, behind={"depends_on": "t209"})
    local.add(gone={}, orphan={"depends_on": "gone"}, needless={}, busy={})
    local.claim_task(id=215)
    local.update_task(id=215, depends_on=[214])
    for task in (212, 214):
        local.act(task, "cancel")
    for task in range(1, 211):
        local.finish_task(id=task, outcome="failed")
    monkeypatch.setattr("taskwave.service.reports.stuck._WALK_TASKS", 100)
    for reply in (local.get_overview(), local.schedule_tasks()):
        assert (reply["stuck_count"], reply["stuck"][0]["id"], reply["stuck"][0]["strands"]) == (211, "tw-210", 1)
    monkeypatch.setattr("taskwave.service.reports.stuck._EXACT_COUNT_TASKS", 100)
    assert local.get_overview()["stuck_count"] == 211


def test_a_brief_keeps_its_lessons_behind_many_notes(tw, monkeypatch):
    monkeypatch.setattr(briefs, "_FEW_ENTRIES", 3)
    monkeypatch.setattr(briefs, "_MOST_NOTES", 2)
    tw.add(a={"max_attempts": 2})
    tw.finish_task(id=1, outcome="failed", result="Broke.")
    tw.now += 3600
    tw.act(1, "ask", note="Which?")
    tw.act(1, "resume", note="This.")
    tw.act(1, "release", token=tw.claim_task()["token"])
    for note in ("one", "two", "three", "four"):
        tw.update_task(id=1, note=note)
    brief = tw.claim_task()
    assert [note["text"] for note in brief["task"]["notes"]] == ["three", "four"]
    assert [failure["result"] for failure in brief["failures"]] == ["Broke."]
    assert (brief["answers"][0]["text"], brief["previous_attempt"]["outcome"]) == ("This.", "released")
    assert "older notes" in brief["truncated"]


def test_limits_files_and_ended_leases_hold_among_many_claims(tw, monkeypatch):
    monkeypatch.setattr("taskwave.service.tasks.ready_queue._FEW_LEASES", 2)
    tw.add(**{name: {"files": [f"{name}.py"]} for name in "abcd"}, e={"files": ["d.py"]})
    tw.manage_agents(action="register", name="ada", capacity=1)
    for task in (1, 2, 3):
        tw.claim_task(id=task, lease_seconds=60)
    token = tw.claim_task(id=4, agent="ada")["token"]
    assert [tw.claim_task(agent=name)["reason"] for name in ("ada", "bo")] == ["capacity", "files_in_use"]
    tw.update_task(id=4, files=["other.py"], token=token)
    brief = tw.claim_task()
    assert brief["task"]["id"] == "tw-5"
    assert "no agent name: tw-1, which can go on, and tw-2" in brief["warnings"][0]
    tw.now += 61
    assert tw.get_overview()["ready"] == ["tw-1", "tw-2", "tw-3"]


def test_the_copied_plan_of_the_largest_benchmark_is_sound(tmp_path, monkeypatch):
    monkeypatch.setattr(million, "GOAL_SIZE", 40)
    million.fill(tmp_path, 3)
    with Desk(tmp_path) as tw:  # which ends with `verify`
        assert tw.get_overview()["progress"]["total"] == 117


@pytest.mark.parametrize("waiting", [1, 20])
def test_a_finish_that_frees_the_first_assigned_task_can_claim_it(tw, waiting):
    steps = {f"t{n}": {"depends_on": "first", "assignee": "ada", "priority": "high"} for n in range(waiting)}
    tw.add(first={}, chore={}, **steps)
    assert tw.finish_task(id=1, claim_next=True, agent="ada")["next"]["task"]["id"] == "tw-3"


def test_assigned_and_free_tasks_come_in_one_order(tw):
    whose = [(None, "ada", "bo")[n % 3] for n in range(60)]
    drafts = [{"title": f"Step {n}", "assignee": name, "files": ["same.py"]} for n, name in enumerate(whose)]
    for n in (40, 41, 42, 55):
        drafts[n]["files"] = []
    drafts[55]["priority"] = "high"
    tw.create_tasks(tasks=drafts)
    taken = [tw.claim_task(agent=name)["task"]["id"] for name in ("bo", "ada", "ada", "ada", None)]
    assert taken == ["tw-1", "tw-56", "tw-41", "tw-43", "tw-42"]
