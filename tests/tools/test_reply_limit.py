"""No reply passes 16,000 characters, and what was cut can be fetched."""

import json

import pytest

from tests.support import Desk

LIMIT = 16_000


def checked(reply):
    assert len(json.dumps(reply, ensure_ascii=False, separators=(",", ":")).encode("utf-16-le")) // 2 <= LIMIT
    return reply


def pages(tw, tool, **arguments):
    cursor = None
    while True:
        yield (page := checked(tw.call(tool, **arguments, cursor=cursor)))
        if not (cursor := page.get("cursor")):
            return


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """10,000 tasks, each waiting for the one before."""
    with Desk(tmp_path_factory.mktemp("chain")) as tw:
        for start in range(0, 10_000, 1000):
            tasks = [
                {"key": f"k{n}", "title": f"Step {n}", "depends_on": f"k{n - 1}" if n > start else start}
                for n in range(start, start + 1000)
            ]
            assert len(checked(tw.create_tasks(tasks=tasks))["ids"]) == 1000
        yield tw


def test_a_plan_of_10000_in_one_chain_schedules_pages_and_strands_within_the_limit(chain):
    schedule = checked(chain.schedule_tasks(workers=4, limit=10_000))
    assert (schedule["wave_count"], schedule["critical_path"]["minutes"], schedule["forecast"]["minutes"]) == (
        10_000,
        300_000,
        300_000,
    )
    assert "cursor" in schedule["truncated"]
    following = checked(chain.schedule_tasks(cursor=schedule["cursor"]))
    assert following["waves"][0]["wave"] == schedule["waves"][-1]["wave"] + 1
    assert following["critical_path"]["ids"][0] == f"tw-{len(schedule['critical_path']['ids']) + 1}"

    listed = [task["id"] for page in pages(chain, "query_tasks", limit=10_000) for task in page["tasks"]]
    assert listed == [f"tw-{n}" for n in range(1, 10_001)]

    assert len(chain.refused("cycle", "update_task", id=1, add_depends_on=10_000).details["path"]) == 10_001
    assert "stranded" in checked(chain.finish_task(id=1, outcome="failed"))["truncated"]
    overview = checked(chain.get_overview(since=1))
    assert (overview["state"], overview["stuck"][0]["strands"]) == ("deadlocked", 9_999)


def test_a_create_keeps_all_its_ids_and_cuts_the_rest(local):
    reply = checked(local.create_tasks(tasks=[f"t{n}" for n in range(1000)]))
    assert len(reply["ids"]) == 1000 > len(reply["ready"])
    assert "ready" in reply["truncated"] and "query_tasks" in reply["truncated"]


def test_schedule_pages_list_every_task_once_however_long_their_titles(local):
    ids = local.create_tasks(
        tasks=[{"title": "😀" * 990 + str(n), "tags": ["t" * 400 + str(k) for k in range(n)]} for n in range(45)]
    )["ids"]
    assert [task["id"] for page in pages(local, "schedule_tasks") for task in page["waves"][0]["tasks"]] == ids


def test_huge_text_is_cut_everywhere_and_one_id_pages_through_all_of_it(local):
    long = 'é😀"\\\x01\n' * 10_000
    fields = {"description": long, "criteria": [f"c{n} " * 30 + "." for n in range(300)], "metadata": {"k": long}}
    local.add(first={}, big={"depends_on": "first", **fields})
    checked(local.finish_task(id=1, result=long))
    for note in (long, "short"):
        checked(local.update_task(id=2, note=note, checkpoint=long))
    brief = checked(local.claim_task())
    assert brief["token"] and "query_tasks" in brief["truncated"]
    checked(local.act(2, "ask", note=long))
    for reply in (local.get_overview(since=1), local.schedule_tasks(), local.query_tasks(ids=[1, 2], history=True)):
        checked(reply)

    texts, criteria, notes = {}, [], []
    for page in pages(local, "query_tasks", ids=[2]):
        (part,) = page["tasks"]
        for name in ("description", "checkpoint", "metadata_json"):
            texts[name] = texts.get(name, "") + part.get(name, "")
        criteria += part.get("criteria", ())
        found = [note["text"] for note in part.get("notes", ()) if "text" in note]
        if page.get("continues", "").startswith("notes"):
            notes[-1] += found.pop(0)
        notes += found
    assert texts["description"] == texts["checkpoint"] == long
    assert (json.loads(texts["metadata_json"]), criteria, notes) == (
        fields["metadata"],
        fields["criteria"],
        [long, "short", long],
    )


def test_a_plain_task_costs_one_small_reply_and_so_does_an_overview(local):
    steps = {
        f"Implement part {n}": {"parent": "Ship it", "depends_on": n and f"Implement part {n - 1}"} for n in range(50)
    }
    local.add(**{"Ship it": {}}, **steps)
    token = local.claim_task(agent="ada")["token"]
    reply = local.finish_task(id=2, token=token, result="Added the endpoint and its tests", claim_next=True)
    assert len(json.dumps(reply, separators=(",", ":"))) < 700
    assert len(json.dumps(local.get_overview(), separators=(",", ":"))) < 3000
