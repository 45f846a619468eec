import threading

import anyio
import pytest

import taskwave


def test_the_public_names():
    assert all(getattr(taskwave, name) for name in taskwave.__all__)
    assert taskwave.__all__ == ["Taskwave", "TaskwaveError", "open", "run_goal"]


async def test_a_stuck_or_failing_subscriber_holds_up_no_write_and_misses_no_change(tmp_path, db, caplog):
    free, seen, caught_up = threading.Event(), [], anyio.Event()

    def stuck_then_failing(change):
        assert free.wait(30)
        seen.append(change["events"])
        if len(seen) == 3:
            anyio.from_thread.run_sync(caught_up.set)
        raise RuntimeError("my bug")

    async with taskwave.open(tmp_path, db=db) as plan, plan.subscribe(stuck_then_failing):
        async with taskwave.open(tmp_path, db=db) as other:
            await other.call("create_tasks", tasks=["a"])
        token = (await plan.call("claim_task"))["token"]
        await plan.call("finish_task", id=1, token=token)
        assert seen == []
        free.set()
        with anyio.fail_after(30):
            await caught_up.wait()
    assert seen == [[{"id": "tw-1", "what": what}] for what in ("created", "claimed", "done")]
    assert "my bug" in caplog.text


async def test_a_refused_call_raises_its_code_unwrapped(tmp_path):
    with pytest.raises(taskwave.TaskwaveError) as caught:
        async with taskwave.open(tmp_path) as plan, plan.subscribe(print):
            await plan.call("claim_task", id=1)
    assert caught.value.code == "not_found"
