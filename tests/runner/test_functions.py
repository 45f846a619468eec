"""`run_goal`, and through it the scheduler's rules."""

import asyncio
import itertools
import sqlite3
import time

import anyio
import pytest

import taskwave
from taskwave import TaskwaveError, run_goal
from tests.runner.support import PATIENCE


@pytest.fixture
async def api(tmp_path, db):
    async with taskwave.open(tmp_path, db=db) as opened:
        yield opened


async def add(api, **tasks):
    await api.call("create_tasks", tasks=[{"key": key, "title": key, **fields} for key, fields in tasks.items()])


async def get(api, task="tw-1"):
    return (await api.call("query_tasks", ids=[task]))["tasks"][0]


async def nothing(brief):
    return None


async def test_results_flow_to_dependents_and_the_limit_holds(api):
    await add(api, **{name: {} for name in "abcd"}, last={"depends_on": list("abcd")})
    running, most, full = set(), 0, anyio.Event()

    async def work(brief):
        nonlocal most
        running.add(title := brief["task"]["title"])
        most = max(most, len(running))
        if most == 2:
            full.set()
        await full.wait()
        await get(api)
        running.remove(title)
        return "".join(each["result"] for each in brief.get("inputs", ())) or title.upper()

    summary = await run_goal(api, work, workers=2)
    assert (summary["state"], summary["attempts"], most) == ("done", {"done": 5}, 2)
    assert (await get(api, "tw-5"))["result"] == "ABCD"


async def test_a_mapping_gives_evidence_cost_or_another_outcome(api):
    proven = {"evidence": [{"criterion": 1, "proof": "seen"}], "cost": 2, "result": "fine"}
    returns = {"proven": proven, "unproven": {"result": "maybe"}, "failed": {"outcome": "failed"}, "odd": 7}
    await add(api, **{name: {"criteria": ["works"]} for name in returns})

    async def work(brief):
        return returns[brief["task"]["title"]]

    await run_goal(api, work)
    tasks = [await get(api, n) for n in range(1, 5)]
    assert [task["status"] for task in tasks] == ["done", "review", "failed", "failed"]
    assert (tasks[0]["cost"], tasks[1]["result"]) == (2, "maybe")
    assert "must return text" in tasks[3]["result"]


async def test_an_exception_or_a_timeout_fails_only_its_own_attempt(api):
    await add(api, raises={}, hangs={}, later={"depends_on": ["raises"]})

    async def work(brief):
        if brief["task"]["title"] == "raises":
            raise KeyError("colour")
        await anyio.sleep_forever()

    summary = await run_goal(api, work, timeout=0.05)
    assert (summary["state"], summary["stuck"][0]["id"]) == ("deadlocked", "tw-1")
    assert [(await get(api, n))["result"] for n in (1, 2)] == [
        "KeyError: 'colour'",
        "The function timed out after 0.05 s.",
    ]


async def test_cancelling_the_run_releases_its_tasks(api):
    await add(api, work={})
    with anyio.CancelScope() as scope:

        async def work(brief):
            scope.cancel()
            await anyio.sleep_forever()

        await run_goal(api, work)
    task = await get(api)
    assert (task["status"], task.get("attempts"), task["attempt_log"][0]["outcome"]) == ("ready", None, "released")


async def test_an_asyncio_cancel_in_the_middle_of_a_claim_releases_it_too(tmp_path, db):
    loop, run = asyncio.get_running_loop(), None

    def clock():
        # Every transaction reads the clock, so the cancel lands in each of the first few in turn.
        if run and next(reads) == 0:
            loop.call_soon_threadsafe(run.cancel)
        return time.time()

    async with taskwave.open(tmp_path, db=db, clock=clock) as api:
        await add(api, work={})
        for before in range(5):
            reads = itertools.count(before, -1)
            run = asyncio.create_task(run_goal(api, lambda brief: anyio.sleep_forever()))
            await asyncio.wait([run])
            assert run.cancelled() and (await get(api))["status"] == "ready"


async def test_a_lease_is_renewed_while_the_work_runs(tmp_path, db):
    now = 1_800_000_000
    async with taskwave.open(tmp_path, db=db, clock=lambda: now) as api:
        await add(api, long={})

        async def work(brief):
            nonlocal now
            changes = api.changes(brief["token"])
            for _ in range(3):
                now += 0.75
                await anext(changes)
                assert "task" not in await api.call("claim_task", agent="rival")
            await changes.aclose()

        with anyio.fail_after(PATIENCE):
            assert (await run_goal(api, work, lease_seconds=1))["attempts"] == {"done": 1}


async def test_a_task_taken_over_is_left_to_its_new_holder_and_awaited(api):
    await add(api, shared={}, later={"depends_on": ["shared"]})
    stopped, taken = anyio.Event(), {}

    async def work(brief):
        if brief["task"]["title"] == "shared":
            try:
                with anyio.CancelScope(shield=True):
                    taken.update(await api.call("claim_task", id="tw-1", takeover=True, agent="ada"))
                await anyio.sleep_forever()
            finally:
                stopped.set()

    async def ada():
        await stopped.wait()
        await api.call("finish_task", id="tw-1", token=taken["token"], result="by hand")

    async with anyio.create_task_group() as group:
        group.start_soon(ada)
        summary = await run_goal(api, work, grace=0)
    assert (summary["state"], summary["attempts"]) == ("done", {"taken_over": 1, "done": 1})
    assert (await get(api))["result"] == "by hand"


async def test_a_question_answered_at_once_is_not_taken_for_finished_work(api):
    await add(api, work={})

    async def work(brief):
        if "answers" in brief:
            return brief["answers"][0]["text"]
        await api.call("update_task", id="tw-1", action="ask", note="Which colour?")
        await api.call("update_task", id="tw-1", action="resume", note="Teal.")
        return "I asked."

    await run_goal(api, work)
    assert (await get(api))["result"] == "Teal."


async def test_a_worker_that_always_releases_is_not_started_for_ever(api):
    await add(api, work={})

    async def work(brief):
        await api.call("update_task", id="tw-1", action="release", token=brief["token"])

    assert (await run_goal(api, work))["attempts"] == {"released": 3, "parked": 1}


async def test_a_task_given_back_starts_again_only_once_its_last_worker_has_ended(api):
    await add(api, work={}, other={"priority": "low", "depends_on": ["gate"]}, gate={})
    gate = await api.call("claim_task", id="tw-3")
    steps, other_began = [], anyio.Event()

    async def work(brief):
        if brief["task"]["title"] == "other":
            return other_began.set()
        steps.append("begin")
        if len(steps) == 1:
            await api.call("update_task", id="tw-1", action="release", token=brief["token"])
            # The other task is claimed after this one, so by then a second attempt has had its chance.
            await api.call("finish_task", id="tw-3", token=gate["token"])
            await other_began.wait()
        return steps.append("end")

    assert (await run_goal(api, work))["attempts"] == {"released": 1, "done": 2}
    assert steps == ["begin", "end", "begin", "end"]


async def test_a_run_does_not_wait_for_work_that_nobody_is_doing(api):
    await add(api, outside={"assignee": "ada"}, goal={"depends_on": ["outside"]})
    for goal, words in (("tw-2", "outside the goal"), (None, "assigned to others")):
        summary = await run_goal(api, nothing, goal=goal)
        assert summary["state"] == "held" and words in summary["message"]
    assert (await run_goal(api, nothing, agent="ada"))["state"] == "done"


async def test_a_spent_budget_holds_the_run(api):
    await add(api, goal={"budget": 1}, a={"parent": "goal"}, b={"parent": "goal"})

    async def work(brief):
        return {"cost": 1}

    summary = await run_goal(api, work, workers=1)
    assert (summary["state"], summary["attempts"], summary["stuck"][0]["reason"]) == ("held", {"done": 1}, "budget")


async def test_a_result_outlasts_a_store_that_is_locked_for_a_while(tmp_path):
    (tmp_path / ".taskwave").mkdir()
    (tmp_path / ".taskwave" / "config.toml").write_text("lock_wait_seconds = 0.01\n")
    async with taskwave.open(tmp_path) as api, anyio.create_task_group() as group:
        await add(api, work={})
        other = sqlite3.connect(tmp_path / ".taskwave" / "tasks.db", check_same_thread=False)

        def unlock():
            time.sleep(0.2)  # the outage itself
            other.close()

        async def work(brief):
            other.execute("BEGIN IMMEDIATE")
            group.start_soon(anyio.to_thread.run_sync, unlock)
            return "kept"

        await run_goal(api, work)
        assert (await get(api))["result"] == "kept"


@pytest.mark.parametrize(
    ("work", "options", "code"),
    [
        (nothing, {"workers": 0}, "invalid_input"),
        (nothing, {"timeout": "soon"}, "invalid_input"),
        (nothing, {"agent": 7}, "invalid_input"),
        (nothing, {"goal": "tw-9"}, "not_found"),
        (lambda brief: "not async", {}, "invalid_input"),
    ],
)
async def test_bad_arguments_are_refused_and_spend_no_attempt(api, work, options, code):
    await add(api, work={})
    with pytest.raises(TaskwaveError) as caught:
        await run_goal(api, work, **options)
    assert caught.value.code == code
    assert (await get(api))["status"] == "ready"
