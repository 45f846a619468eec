"""What clients are told about each tool, and what they add to each call."""

from contextlib import suppress

import pytest

from taskwave import tools
from taskwave.model.errors import TaskwaveError
from taskwave.tools import schemas


def hinted(hint):
    return {name for name in tools.ALL if schemas.listing(tools.load(name))["annotations"][hint]}


def test_every_tool_has_all_four_hints():
    readers = {"get_overview", "schedule_tasks", "query_tasks", "interpret_request"}
    assert hinted("readOnlyHint") == readers
    assert hinted("idempotentHint") == readers | {"import_plan", "undo"}
    assert set(tools.ALL) - hinted("destructiveHint") == readers | {"create_tasks", "start_workflow"}
    assert hinted("openWorldHint") == {"decompose_task"}


@pytest.mark.parametrize(("name", "arguments"), [("import_plan", {"text": "- [ ] Paint"}), ("undo", {"change": 1})])
def test_a_write_marked_idempotent_changes_nothing_the_second_time(local, name, arguments):
    local.add(login={})
    change = local.call(name, **arguments)["change"]
    with suppress(TaskwaveError):
        local.call(name, **arguments)
    assert local.get_overview()["change"] == change == 2


def test_the_argument_that_gemini_adds_is_ignored(local):
    first = local.create_tasks(tasks=[{"title": "Paint"}], request_id="r", wait_for_previous=True)
    assert local.create_tasks(tasks=[{"title": "Paint"}], request_id="r") == first
    assert local.get_overview(wait_for_previous=True) == local.get_overview()
    with pytest.raises(TaskwaveError, match="wait_for"):
        local.get_overview(wait_for=True)
