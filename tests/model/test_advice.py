import copy
import json

import pytest

from taskwave.model.advice import Advice, Call, Hint, Use, sentences, steps, worded

CLAIM = Call("claim_task", goal="tw-1")
RESUME = Use("update_task", "with action resume", action="resume")
PROVE = Hint("proof", "give a proof", criterion=2)


@pytest.mark.parametrize(
    ("step", "text"),
    [
        (CLAIM, 'claim_task {"goal":"tw-1"}'),
        (Call("get_overview"), "get_overview {}"),
        (Call("create_tasks", tool="é"), 'create_tasks {"tool":"é"}'),
        (RESUME, "update_task with action resume"),
        (Use("undo"), "undo"),
        (PROVE, "give a proof"),
    ],
)
def test_a_step_reads_as_a_model_needs_it(step, text):
    assert Advice("Next: ", step, ".") == f"Next: {text}."


def test_advice_goes_into_a_reply_as_plain_text():
    assert json.loads(json.dumps({"fix": Advice("Try ", RESUME)})) == {"fix": "Try update_task with action resume"}


def test_nested_advice_keeps_its_steps_in_order():
    assert steps(Advice(Advice("Try ", Advice(CLAIM)), " or ", RESUME)) == [CLAIM, RESUME]


def test_a_copy_keeps_its_steps():
    (step,) = steps(copy.deepcopy(Advice("Try ", CLAIM)))
    assert (step.tool, step.arguments) == ("claim_task", {"goal": "tw-1"})


def test_sentences_leave_out_empty_texts_and_keep_steps():
    joined = sentences([None, "It waits.", "", Advice("Then ", PROVE, ".")])
    assert joined == "It waits. Then give a proof."
    assert steps(joined) == [PROVE]
    assert sentences([None, ""]) == ""


def test_a_front_end_words_only_the_steps():
    advice = Advice('The task "claim_task {}" waits. Use ', CLAIM, ".")
    assert worded(advice, lambda step: f"<{step.tool}>") == 'The task "claim_task {}" waits. Use <claim_task>.'


def test_plain_text_has_no_steps_even_if_it_looks_like_a_call():
    text = str(CLAIM)
    assert steps(text) == []
    assert worded(text, lambda step: "changed") == text
