"""A server that starts in the home folder works on the project that its client names."""

import asyncio
import sys

import mcp.types as t
import pytest
from mcp import Client, StdioServerParameters

from taskwave.server import roots
from taskwave.server.app import build
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.support import ROOT, Desk, cli

pytestmark = pytest.mark.filterwarnings("ignore::mcp.MCPDeprecationWarning")
both_eras = pytest.mark.parametrize("mode", ["legacy", "auto"])


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    folder = tmp_path / "home"
    folder.mkdir()
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("XDG_DATA_HOME", str(folder / "data"))
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def shop(tmp_path):
    folder = tmp_path / "café shop"
    folder.mkdir()
    return folder


def offering(*folders):
    async def list_roots(_):
        return t.ListRootsResult(roots=[t.Root(uri=folder.as_uri()) for folder in folders])

    return list_roots


async def overview(mode, list_roots, location=None):
    async with (
        Project(location or locate()) as project,
        Client(build(project, ask_for_roots=True), mode=mode, list_roots_callback=list_roots) as client,
    ):
        first, second = await asyncio.gather(*(client.call_tool("get_overview", {}) for _ in range(2)))
        assert first.structured_content == second.structured_content
        return first.structured_content


def store_in(folder):
    return str(folder / ".taskwave" / "tasks.db")


@both_eras
async def test_a_real_server_writes_to_the_root_and_points_to_the_per_user_plan(home, shop, mode):
    await asyncio.to_thread(cli, "add", "earlier work")
    environment = {"HOME": str(home), "XDG_DATA_HOME": str(home / "data"), "PYTHONPATH": str(ROOT)}
    server = StdioServerParameters(command=sys.executable, args=["-m", "taskwave"], cwd=home, env=environment)
    async with Client(server, mode=mode, list_roots_callback=offering(shop)) as client:
        assert (await client.call_tool("create_tasks", {"tasks": ["sell"]})).structured_content["ids"] == ["tw-1"]
        reply = (await client.call_tool("get_overview", {})).structured_content
        page = (await client.read_resource("taskwave://overview")).contents[0].text
    assert reply["store"] == store_in(shop) and f"--db {locate().db}" in reply["store_note"]
    assert page.startswith(reply["store_note"])


@both_eras
async def test_of_several_roots_the_one_with_a_plan_is_used_by_resources_and_prompts_too(tmp_path, home, shop, mode):
    await asyncio.to_thread(cli, "add", "sell pears", "--project", shop)
    list_roots = offering(home, tmp_path / "gone", tmp_path, shop)
    for ask in (lambda c: c.read_resource("taskwave://task/tw-1"), lambda c: c.get_prompt("work")):
        async with (
            Project(locate()) as project,
            Client(build(project, ask_for_roots=True), mode=mode, list_roots_callback=list_roots) as client,
        ):
            assert "sell pears" in str(await ask(client))


async def test_a_subscription_made_before_the_roots_were_known_follows_the_project(shop):
    async with (
        Project(locate()) as project,
        Client(build(project, ask_for_roots=True), list_roots_callback=offering(shop)) as client,
        client.listen(resource_subscriptions=["taskwave://task/tw-1"]) as updates,
        asyncio.timeout(30),
    ):
        await client.call_tool("create_tasks", {"tasks": ["sell"]})
        assert (await anext(updates)).uri == "taskwave://task/tw-1"


@both_eras
async def test_without_a_usable_root_the_per_user_plan_is_used(home, mode):
    for list_roots in (None, offering(), offering(home)):
        assert (await overview(mode, list_roots))["store"] == str(locate().db)


@both_eras
async def test_a_project_or_a_store_that_was_named_wins_over_roots(tmp_path, shop, mode):
    assert locate(tmp_path / "named.db").per_user  # its settings are still the user's own
    for location in (locate(project=tmp_path), locate(tmp_path / "named.db"), locate(locate().db)):
        assert (await overview(mode, offering(shop), location))["store"] == str(location.db)


@pytest.mark.parametrize("silent", [False, True])
async def test_a_client_that_fails_to_list_its_roots_is_told_which_plan_it_has(monkeypatch, silent):
    monkeypatch.setattr(roots, "ANSWER_SECONDS", 0.2)

    async def list_roots(_):
        await asyncio.sleep(0.5 if silent else 0)
        return t.ErrorData(code=t.METHOD_NOT_FOUND, message="Method not found")

    reply = await overview("legacy", list_roots)
    assert reply["store"] == str(locate().db) and "per-user plan" in reply["store_note"]


def test_claude_project_dir_names_the_project_only_where_nothing_else_does(tmp_path, shop, monkeypatch):
    per_user = locate().db
    monkeypatch.setenv("CLAUDE_PROJECT_DIR", str(shop))
    assert (str(locate().db), locate().note) == (store_in(shop), None)
    per_user.parent.mkdir(parents=True, exist_ok=True)
    with Desk(tmp_path, per_user) as earlier:
        earlier.add(a={})
    assert str(per_user) in locate().note
    monkeypatch.setenv("CLAUDE_PROJECT_DIR", "${workspaceFolder}")
    assert locate().db == per_user
    monkeypatch.setenv("CLAUDE_PROJECT_DIR", str(shop))
    monkeypatch.chdir(tmp_path)
    assert locate().root == tmp_path
