"""The whole job, through real clients and real server processes: plan, restart, fail, retry, finish."""

import json
import subprocess
from contextlib import asynccontextmanager

import pytest
from mcp import Client, StdioServerParameters

from tests.support import TASKWAVE


def reply_of(result):
    (content,) = result["content"]
    assert content["text"] == json.dumps(result["structuredContent"], separators=(",", ":"), ensure_ascii=False)
    assert result.get("isError", False) == ("error" in result["structuredContent"])
    return result["structuredContent"]


@asynccontextmanager
async def python_client(command, mode):
    async with Client(StdioServerParameters(command=command[0], args=command[1:]), mode=mode) as client:
        assert (client.protocol_version == "2025-11-25") == (mode == "legacy")
        assert "claim_next" in client.instructions

        async def call(tool, **arguments):
            return reply_of((await client.call_tool(tool, arguments)).model_dump(by_alias=True))

        yield call


@asynccontextmanager
async def typescript_client(command, node_modules):
    script = node_modules.parent / "client.js"
    with subprocess.Popen(["node", script, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node:

        async def call(tool, **arguments):
            print(json.dumps([tool, arguments]), file=node.stdin, flush=True)
            return reply_of(json.loads(node.stdout.readline()))

        yield call
    assert node.returncode == 0


@pytest.mark.parametrize("client", ["legacy", "auto", "typescript"])
async def test_a_goal_is_planned_resumed_deadlocked_and_reached(tmp_path, client, request):
    def connect():
        command = [*TASKWAVE, "serve", "--project", str(tmp_path)]
        if client == "typescript":
            return typescript_client(command, request.getfixturevalue("node_modules"))
        return python_client(command, client)

    async with connect() as call:
        after = {"A": [], "B": [], "C": ["A", "B"], "D": ["C"]}
        steps = [{"key": name, "title": name, "parent": "goal", "depends_on": after[name]} for name in after]
        goal, _, _, c, d = (await call("create_tasks", tasks=[{"key": "goal", "title": "Goal"}, *steps]))["ids"]
        waves = (await call("schedule_tasks", goal=goal))["waves"]
        assert [[task["title"] for task in wave["tasks"]] for wave in waves] == [["A", "B"], ["C"], ["D"]]
        assert (await call("claim_task", id=c))["error"]["code"] == "not_ready"
        for _ in "AB":
            brief = await call("claim_task", goal=goal)
            await call(
                "finish_task", id=brief["task"]["id"], token=brief["token"], result=f"{brief['task']['title']} ✓"
            )

    async with connect() as call:
        assert (await call("get_overview"))["goals"][0]["progress"] == {"done": 2, "total": 4, "percent": 50}
        brief = await call("claim_task")
        assert (brief["task"]["id"], [each["result"] for each in brief["inputs"]]) == (c, ["A ✓", "B ✓"])
        await call("finish_task", id=c, token=brief["token"], outcome="failed", result="no")
        schedule = await call("schedule_tasks")
        assert (schedule["state"], [cause["id"] for cause in schedule["stuck"]]) == ("deadlocked", [c])
        await call("update_task", id=c, action="retry")
        brief = await call("claim_task")
        brief = (await call("finish_task", id=c, token=brief["token"], claim_next=True))["next"]
        last = await call("finish_task", id=d, token=brief["token"], claim_next=True)
        assert (last["completed"], last["progress"]["percent"], last["next"]["state"]) == ([goal], 100, "done")
