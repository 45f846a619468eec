"""The client's own model, through a real client in both protocol eras."""

import sys
from contextlib import asynccontextmanager

import anyio
import mcp.types as t
import pytest
from mcp import Client, StdioServerParameters

from taskwave.server.app import build
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.llm.support import CYCLIC, GOOD, text_of, warned

both_eras = pytest.mark.parametrize("mode", ["legacy", "2026-07-28"])


class Sampler:
    def __init__(self, *answers):
        self.answers, self.asked = answers, []

    async def __call__(self, context, params):
        answer = self.answers[min(len(self.asked), len(self.answers) - 1)]
        self.asked.append(params)
        if answer is None:
            await anyio.sleep_forever()
        if isinstance(answer, t.ErrorData | t.CreateMessageResult):
            return answer
        content = answer if isinstance(answer, t.ImageContent) else t.TextContent(text=text_of(answer))
        return t.CreateMessageResult(role="assistant", content=content, model="the client's")


@asynccontextmanager
async def connected(folder, mode, sampler, server=None):
    async with (
        Project(locate(None, folder)) as project,
        Client(server or build(project), mode=mode, sampling_callback=sampler) as client,
    ):
        await client.call_tool("create_tasks", {"tasks": ["Build the shop"]})
        yield client


async def decompose(client, **arguments):
    return (await client.call_tool("decompose_task", {"id": "tw-1", **arguments})).structured_content


@both_eras
async def test_the_clients_model_corrects_its_plan_over_stdio(tmp_path, mode):
    sampler, heard = Sampler(CYCLIC, GOOD | {"criteria": ["It sells"]}), []
    server = StdioServerParameters(command=sys.executable, args=["-m", "taskwave", "serve"], cwd=tmp_path)

    async def hear(done, total, message):
        heard.append(message)

    async with connected(tmp_path, mode, sampler, server) as client:
        result = await client.call_tool(
            "decompose_task", {"id": "tw-1", "guidance": "Be brief"}, progress_callback=hear
        )

    assert result.structured_content == {
        "ids": ["tw-2", "tw-3", "tw-4"],
        "ready": ["tw-2", "tw-3"],
        "planner": "client",
        "criteria": ["It sells"],
        "titles": ["Write the API", "Write the page", "Ship it"],
        "change": 2,
    }
    first, second = sampler.asked
    assert '"steps"' in first.system_prompt
    assert "Be brief" in first.messages[0].content.text
    assert [message.role for message in second.messages] == ["user", "assistant", "user"]
    assert "cycle" in second.messages[2].content.text
    assert "Asking the client's model for a plan" in heard


@both_eras
async def test_a_repeated_request_does_not_ask_again(tmp_path, mode):
    sampler = Sampler(GOOD)
    async with connected(tmp_path, mode, sampler) as client:
        first, second = await decompose(client, request_id="r"), await decompose(client, request_id="r")
    assert (first["planner"], second, len(sampler.asked)) == ("client", first, 1)


@both_eras
@pytest.mark.parametrize("answer", ["Nonsense", t.ImageContent(data="AAAA", mime_type="image/png")])
async def test_two_bad_answers_give_the_template(tmp_path, mode, answer):
    sampler = Sampler(answer)
    async with connected(tmp_path, mode, sampler) as client:
        reply = await decompose(client)
    assert (reply["planner"], len(sampler.asked)) == ("template", 2)
    assert "client's model gave no usable plan" in warned(reply)


@both_eras
async def test_a_client_that_cannot_sample_gets_the_template(tmp_path, mode):
    async with connected(tmp_path, mode, None) as client:
        reply = await decompose(client)
    assert (reply["planner"], len(reply["warnings"])) == ("template", 1)


@both_eras
@pytest.mark.parametrize(("answer", "planner"), [(GOOD, "model"), (500, "template")])
async def test_a_configured_model_is_used_in_place_of_the_clients(tmp_path, mode, host, answer, planner):
    host.will_say(answer)
    sampler = Sampler(GOOD)
    async with connected(tmp_path, mode, sampler) as client:
        reply = await decompose(client)
    assert (reply["planner"], sampler.asked, len(host.requests)) == (planner, [], 1)


@both_eras
async def test_a_model_that_cannot_be_called_leaves_it_to_the_client(tmp_path, mode, host, monkeypatch):
    monkeypatch.setenv("TASKWAVE_API_BASE", host.url.removeprefix("http://"))
    async with connected(tmp_path, mode, Sampler(GOOD)) as client:
        reply = await decompose(client)
    assert reply["planner"] == "client"
    assert "must start with http" in warned(reply)


@pytest.mark.parametrize(
    ("answer", "seconds", "cause"),
    [(t.ErrorData(code=-1, message="User said no"), 45, "said no"), (None, 0.2, "timed out")],
)
async def test_a_legacy_client_that_declines_or_hangs_gets_the_template(tmp_path, answer, seconds, cause):
    (tmp_path / ".taskwave").mkdir()
    (tmp_path / ".taskwave" / "config.toml").write_text(f"model_timeout_seconds = {seconds}")
    async with connected(tmp_path, "legacy", Sampler(answer)) as client:
        reply = await decompose(client)
    assert reply["planner"] == "template"
    assert cause in warned(reply)


@pytest.mark.parametrize("state", ["[]", "{broken", "[1]"])
async def test_a_2026_client_that_returns_without_an_answer_or_its_state_gets_the_template(tmp_path, state):
    answer = t.CreateMessageResult(role="assistant", content=t.TextContent(text=text_of(GOOD)), model="m")
    async with connected(tmp_path, "2026-07-28", Sampler(GOOD)) as client:
        asked = await client.session.call_tool("decompose_task", {"id": "tw-1"}, allow_input_required=True)
        untouched = (await client.call_tool("get_overview", {})).structured_content
        responses = {} if state == asked.request_state else dict.fromkeys(asked.input_requests, answer)
        result = await client.session.call_tool(
            "decompose_task", {"id": "tw-1"}, input_responses=responses, request_state=state
        )
    assert untouched["change"] == 1
    assert result.structured_content["planner"] == "template"
    assert "gave no answer" in warned(result.structured_content)


@both_eras
async def test_a_cut_answer_is_a_failure_that_names_the_limit(tmp_path, mode):
    content = t.TextContent(text=text_of(GOOD))
    sampler = Sampler(t.CreateMessageResult(role="assistant", content=content, model="m", stop_reason="maxTokens"))
    async with connected(tmp_path, mode, sampler) as client:
        reply = await decompose(client)
    assert (reply["planner"], len(sampler.asked)) == ("template", 1)
    assert "limit of 8,000 output tokens" in warned(reply)
