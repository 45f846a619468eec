"""The routes that read git and files: what they serve, and what they refuse."""

import asyncio
import json
import sys
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest

from taskwave import tools
from taskwave.runner import records
from taskwave.server.http import serve
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.runner.support import commit, git, make_repository

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh and links")

WORKER = """
git mv old.txt 'new name.txt'; rm gone.txt; chmod +x run.sh; ln -s /nowhere/secret link; touch empty
seq 10001 > huge.txt; printf 'caf\\351' > latin.txt; echo two >> notes.txt
"""


@pytest.fixture
async def project(tmp_path):
    async with Project(locate(None, tmp_path)) as project:
        yield project


def client(server):
    def send(path, body, token):
        connection = HTTPConnection(server.url.removeprefix("http://"))
        headers = {"authorization": f"Bearer {token}"} if token else {}
        connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
        response = connection.getresponse()
        answer = response.status, json.load(response)
        connection.close()
        return answer

    async def ask(path, body=None, token=server.tokens.full, **query):
        return await asyncio.to_thread(send, f"{path}?{urlencode(query)}", body, token)

    return ask


async def test_changes_come_only_from_the_branch_that_the_runner_made(project, tmp_path, run_plan):
    names = ("old.txt", "gone.txt", "run.sh", "notes.txt")
    make_repository(tmp_path, {name: f"{name}\n" for name in names} | {".gitattributes": "*.txt diff=own\n"})
    git(tmp_path, "config", "diff.own.command", "false")
    await tools.call(project, "create_tasks", {"tasks": [{"title": "Work", "review": True}]})
    await run_plan(WORKER)
    commit(tmp_path, {"private.txt": "not the runner's\n"})
    private, work = git(tmp_path, "rev-parse", "HEAD"), (await project.read(lambda plan: plan.task(1))).work

    async with serve.running(project) as server:
        ask = client(server)

        async def changes(page="changes", **query):
            version = await project.read(lambda plan: plan.task(1).version)
            return await ask(f"/board/{page}", **{"id": 1, "version": version} | query)

        async def store(**facts):
            await project.write("import_plan", lambda edit: edit.set(edit.task(1), work=work | facts) or {})

        _, page = await changes()
        files = {file["path"]: file for file in page["files"]}
        assert {path: (file["status"], file["summary"] or file["patch"]) for path, file in files.items()} == {
            "empty": ("added", ""),
            "gone.txt": ("deleted", "@@ -1,1 +0,0 @@\n-gone.txt\n"),
            "huge.txt": ("added", "too_large"),
            "latin.txt": ("added", "@@ -0,0 +1,1 @@\n+caf\ufffd\n"),
            "link": ("added", "@@ -0,0 +1,1 @@\n+/nowhere/secret\n"),
            "new name.txt": ("renamed", ""),
            "notes.txt": ("changed", "@@ -1 +1,2 @@\n notes.txt\n+two\n"),
            "run.sh": ("changed", ""),
        }
        for page_name in ("changes", "patch", "output", "workflows", "workflow"):
            assert (await changes(page_name, token=None))[0] == 401
        for page_name in ("changes", "patch", "output"):
            assert (await changes(page_name, token=server.tokens.read_only))[0] == 403
        assert (await changes(version=1))[1]["error"]["code"] == "version_conflict"
        for key in ("private.txt", files["huge.txt"]["key"]):
            assert (await changes("patch", file=key))[0] == 404

        # A stored base or branch can neither hide a change nor show another.
        await store(base=work["commit"], branch="main")
        assert (await changes())[1] == page
        option = f"--output={tmp_path / 'written'}"
        for facts in ({"commit": private, "branch": "main"}, {"commit": option}, {"into": option}, {"into": "main~1"}):
            await store(**facts)
            assert (await changes())[0] == 404
        assert not (tmp_path / "written").exists()

        # Rejected work is not shown as that of a later hand-in.
        await store()
        await tools.call(project, "update_task", {"id": 1, "action": "reject", "note": "No"})
        await tools.call(project, "finish_task", {"id": 1, "outcome": "review"})
        assert (await changes())[0] == 404


async def test_output_follows_no_link(project, tmp_path):
    await tools.call(project, "create_tasks", {"tasks": ["Work"]})
    token = (await tools.call(project, "claim_task", {}))["token"]
    await project.write("run", lambda edit: edit.set(edit.task(1), supervised=True) or {})
    folder = records.folder(project, 1, await project.read(lambda plan: plan.task(1).created_at))
    folder.mkdir(parents=True)
    state = {"folder": ".", "branch": "b", "usage": {"client": "codex", "cost": 0.25, "input_tokens": 7}}
    (folder / f"{token}.live.json").write_text(json.dumps(state))
    (log := folder / f"{token}.out.log").write_text("private")
    async with serve.running(project, read_only=True) as server:
        page = {"branch": "b", "client": "codex", "cost": 0.25, "tokens": 7, "output": "private"}
        assert await client(server)("/board/output", id=1) == (200, page)
        log.symlink_to(log.rename(tmp_path / "elsewhere"))
        status, refusal = await client(server)("/board/output", id=1)
        assert status == 400 and "private" not in refusal["error"]["message"].replace(str(tmp_path), "")


async def test_a_workflow_is_saved_only_over_the_file_that_was_read(project, tmp_path):
    folder = tmp_path / ".taskwave" / "workflows"
    async with serve.running(project) as server:
        ask = client(server)

        async def save(name, revision=None, **more):
            return await ask("/workflows/save", {"name": name, "text": "title: A\n", "revision": revision}, **more)

        assert [(await save("new", token=token))[0] for token in (None, server.tokens.read_only)] == [401, 403]
        assert [(await save(name))[0] for name in ("../out", "bugfix")] == [400, 409]
        assert not folder.exists()
        _, shipped = await ask("/board/workflow", name="bugfix")
        assert (await save("bugfix", shipped["revision"]))[1]["path"] == ".taskwave/workflows/bugfix.yaml"
        assert (await save("bugfix", shipped["revision"]))[0] == 409

        (folder / "Old.yml").write_bytes(b"\xef\xbb\xbftitle: B\r\n")
        _, old = await ask("/board/workflow", name="old")
        assert old["text"] == "title: B\n" and (await save("old", old["revision"]))[0] == 200
        assert (folder / "Old.yml").read_bytes() == b"\xef\xbb\xbftitle: A\r\n"

        (tmp_path / ".env").write_text("KEY=1")
        (folder / "linked.yaml").symlink_to(tmp_path / ".env")
        assert [(await ask("/board/workflow", name="linked"))[0], (await save("linked"))[0]] == [400, 400]
        assert (tmp_path / ".env").read_text() == "KEY=1"
