"""Errors and warnings as a person at the board gets them."""

from taskwave.board.advice import page_for_people, with_wording
from taskwave.model.advice import Advice, Call, Hint, Use
from tests.board.support import read


def test_only_a_call_that_takes_one_press_becomes_a_button():
    choices = Use("update_task", "with action ...", id="tw-2", action=("retry", "ask", "cancel"))
    warnings = [Advice("You have ", choices, "."), Advice("Or use ", Call("claim_task", id="tw-2"), ".")]
    assert with_wording({"warnings": warnings}) == {
        "warnings": warnings,
        "for_people": {
            "text": "You have Retry or Cancel. Or use Start.",
            "buttons": [{"label": "Retry tw-2", "tool": "update_task", "arguments": {"id": "tw-2", "action": "retry"}}],
        },
    }


def test_text_that_only_looks_like_a_call_stays_text():
    message = Advice('The title is undo {"change":1}. ', Hint("unknown", "Try again"), ".")
    assert with_wording({"error": {"message": message}})["for_people"] == {"text": message, "buttons": []}


def test_a_task_that_keeps_failing_names_no_tool(tw):
    tw.create_tasks(tasks=[{"title": "Build"}])
    for _ in range(2):
        tw.finish_task(id=1, outcome="failed", result="No disk space.")
        page = page_for_people(read(tw, "task", id=1))
        tw.update_task(id=1, action="retry")
    assert page["stagnant"].startswith("Failed the same way twice. Break it up with your assistant's help")
