"""Remedies reach a front end as data, through the layers that put a file's name in front of an error."""

import pytest

from taskwave.model.advice import steps
from taskwave.model.errors import TaskwaveError
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from taskwave.service.planning import from_document
from taskwave.tools import load
from taskwave.tools.tool import Caller


async def refusal(folder, tool, **arguments):
    async with Project(locate(db=folder / "plan.db", project=folder)) as project:
        with pytest.raises(TaskwaveError) as caught:
            await load(tool).call(project, arguments, Caller())
    return caught.value


async def test_missing_workflow_parameters_are_a_hint_with_their_names(tmp_path):
    (hint,) = steps((await refusal(tmp_path, "start_workflow", name="bugfix")).cause)
    assert (hint.topic, hint.facts["names"]) == ("missing_parameters", ["bug"])


async def test_an_unknown_agent_gets_the_call_that_registers_it(tmp_path):
    error = await refusal(tmp_path, "manage_agents", name="ada")
    (call,) = steps(error.remedy)
    assert error.cause == 'No agent "ada" is registered.'
    assert (call.tool, call.arguments) == ("manage_agents", {"action": "register", "name": "ada"})


def test_a_document_keeps_its_cause_apart_from_a_remedy_for_documents():
    with pytest.raises(TaskwaveError) as caught:
        from_document.read(b"a\0bcd")
    assert caught.value.cause == "Standard input, line 1: a NUL byte, so this is no text file."
    assert caught.value.remedy == "Give a Markdown or plain text file."
