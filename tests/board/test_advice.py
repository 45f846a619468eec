"""Errors and warnings as a person at the board gets them."""

from taskwave.board.advice import with_wording
from taskwave.model.advice import Advice, Call, Hint, Use


def test_only_a_call_that_takes_one_press_becomes_a_button():
    choices = Use("update_task", "with action ...", id="tw-2", action=("retry", "ask", "cancel"))
    warnings = [Advice("You have ", choices, "."), Advice("Or use ", Call("claim_task", id="tw-2"), ".")]
    assert with_wording({"warnings": warnings}) == {
        "warnings": warnings,
        "for_people": {
            "text": "You have Retry or Cancel. Or use taskwave claim.",
            "buttons": [{"label": "Retry tw-2", "tool": "update_task", "arguments": {"id": "tw-2", "action": "retry"}}],
        },
    }


def test_text_that_only_looks_like_a_call_stays_text():
    message = Advice('The title is undo {"change":1}. ', Hint("unknown", "Try again"), ".")
    assert with_wording({"error": {"message": message}})["for_people"] == {"text": message, "buttons": []}
