"""Resources, prompts, completions and notifications, in both protocol eras."""

from contextlib import AsyncExitStack, asynccontextmanager

import anyio
import mcp.types as t
import pytest
from markdown_it import MarkdownIt
from mcp import Client, MCPError, StdioServerParameters

from taskwave import tools
from taskwave.server.app import build
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.support import TASKWAVE

pytestmark = pytest.mark.filterwarnings("ignore:resources/.*subscribe")
eras = pytest.mark.parametrize("mode", ["legacy", "auto"])

HOSTILE = '<script>x</script> [a](b) "q" `c` |\n# heading\n```'


@asynccontextmanager
async def connected(tmp_path, mode, title="Ship it"):
    async with Project(locate(None, tmp_path)) as project, Client(build(project), mode=mode) as client:
        tasks = [
            {"key": "g", "title": title, "description": title, "criteria": [title]},
            {"key": "a", "title": "Write the parser", "parent": "g", "estimate": 10},
            {"title": "Port it", "parent": "g", "depends_on": "a", "estimate": 300},
        ]
        await client.call_tool("create_tasks", {"tasks": tasks, "agent": title})
        yield client


async def read(client, uri):
    (contents,) = (await client.read_resource(uri)).contents
    assert contents.mime_type == "text/markdown"
    return contents.text


@eras
async def test_each_resource_shows_the_live_plan(tmp_path, mode):
    async with connected(tmp_path, mode) as client:
        listed = {each.uri: each.name for each in (await client.list_resources()).resources}
        assert listed["taskwave://task/tw-1"] == "Ship it"
        assert len((await client.list_resource_templates()).resource_templates) == 4
        for uri, expected in {
            "overview": "0 of 2 done",
            "ready": "1. tw-2 Write the parser",
            "events": "created tw-1, tw-2, tw-3",
            "task/1": "- [ ] Ship it",
            "task/tw-1/plan": "tw-2 → tw-3 → tw-1",
            "task/tw-1/graph": "t2 --> t3",
            "task/tw-2/history": "change 1: created",
        }.items():
            assert expected in await read(client, f"taskwave://{uri}")
        for missing in ("taskwave://task/tw-9", "taskwave://nothing"):
            with pytest.raises(MCPError) as caught:
                await client.read_resource(missing)
            assert caught.value.code == (-32002 if mode == "legacy" else t.INVALID_PARAMS)


async def test_users_text_stays_text_in_every_page_however_long(tmp_path):
    async with connected(tmp_path, "auto", HOSTILE) as client:
        await client.call_tool("update_task", {"id": 1, "description": HOSTILE * 2000})
        for page in ("overview", "events", "task/1", "task/1/plan", "task/1/graph", "task/1/history"):
            text = await read(client, f"taskwave://{page}")
            html = MarkdownIt().render(text)
            assert "<script" not in html and "<a " not in html and html.count("<h1") == 1, page
            assert len(text) <= 16_000
        assert "<em>Cut to fit" in MarkdownIt().render(await read(client, "taskwave://task/1"))
        assert (await read(client, "taskwave://task/1/graph")).split("```mermaid")[1].count('"') == 6


@eras
async def test_ids_complete_by_prefix_and_by_title(tmp_path, mode):
    async with connected(tmp_path, mode) as client:
        reference = t.ResourceTemplateReference(uri="taskwave://task/{id}")
        for typed, ids in (("", ["tw-1", "tw-2", "tw-3"]), ("TW-3", ["tw-3"]), ("parser", ["tw-2"]), ("9", [])):
            assert (await client.complete(reference, {"name": "id", "value": typed})).completion.values == ids


@eras
async def test_prompts_hold_live_state_and_work_fits_the_tasks_size(tmp_path, mode):
    async with connected(tmp_path, mode) as client:

        async def prompt(name, **arguments):
            return (await client.get_prompt(name, arguments)).messages[0].content.text

        names = [each.name for each in (await client.list_prompts()).prompts]
        assert names == [
            "plan",
            "work",
            "resume",
            "review",
            "replan",
            "standup",
            *(f"sprint_{name}" for name in ("planning", "review", "retrospective")),
        ]
        for name in names:
            assert "Write the parser" in await prompt(name)
        assert "a new site" in await prompt("plan", goal="a new site")
        assert "Act and observe" in await prompt("work")
        await client.call_tool("finish_task", {"id": 2, "outcome": "review", "result": "see the diff"})
        assert "see the diff" in await prompt("review", goal="tw-1")
        await client.call_tool("update_task", {"id": 2, "action": "approve"})
        assert "save a checkpoint" in await prompt("work")
        await client.call_tool("update_task", {"id": 3, "estimate": 60})
        assert "Plan, then execute" in await prompt("work")
        with pytest.raises(MCPError, match="no task tw-9"):
            await prompt("resume", goal="9")


async def test_a_fault_of_our_own_is_a_coded_error_that_shows_no_internals(tmp_path, monkeypatch):
    async def broken(*_):
        raise KeyError("secret")

    async with connected(tmp_path, "legacy") as client:
        monkeypatch.setattr(tools, "call", broken)
        result = await client.call_tool("get_overview")
    assert result.is_error and result.structured_content["error"]["code"] == "internal"
    assert "secret" not in result.content[0].text


@eras
async def test_subscribers_hear_of_another_processes_change_and_of_a_lease_running_out(db, mode):
    heard, hearing = anyio.create_memory_object_stream(100)

    async def on_message(message):
        if isinstance(message, t.ResourceUpdatedNotification) and mode == "legacy":
            await heard.send(message.params.uri)

    async def relay(subscription):
        async for event in subscription:
            await heard.send(event.uri)

    uris = ["taskwave://task/tw-2", "taskwave://task/tw-1", "taskwave://overview"]
    server = StdioServerParameters(command=TASKWAVE[0], args=[*TASKWAVE[1:], "serve", "--db", db])
    async with Client(server, mode=mode, message_handler=on_message) as client, AsyncExitStack() as stack:
        await client.call_tool("create_tasks", {"tasks": ["watched", "unchanged"]})
        group = await stack.enter_async_context(anyio.create_task_group())
        if mode == "legacy":
            for uri in uris:
                await client.subscribe_resource(uri)
        else:
            group.start_soon(relay, await stack.enter_async_context(client.listen(resource_subscriptions=uris)))

        async def next_two():
            with anyio.fail_after(30):
                return [await hearing.receive(), await hearing.receive()]

        await anyio.run_process([*TASKWAVE, "act", "1", "pause", "--db", db])
        assert await next_two() == uris[1:]
        await client.call_tool("update_task", {"id": 1, "action": "resume"})
        assert await next_two() == uris[1:]
        await client.call_tool("claim_task", {"id": 1, "lease_seconds": 1})
        while "status: ready" not in await read(client, uris[1]):
            assert await next_two() == uris[1:]
        group.cancel_scope.cancel()
