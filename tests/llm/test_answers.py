import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taskwave import TaskwaveError
from taskwave.llm.answers import read

PLAN = '{"steps": [{"title": "A {b} ```c```"}, {"title": "D"}]}'


@pytest.mark.parametrize(
    "answer",
    [
        PLAN,
        f"\ufeff```\r\n{PLAN}\r\n```",
        f'You asked for {{"steps": [...]}}, so: {PLAN} [{{see}} above]',
        f'Such as {{"steps": [{{"title": "..."}}]}}. Mine:\n{PLAN}\nAlso {{"note": 1}}',
        f'<think>Perhaps {{"steps": [ no</think>{PLAN}',
        json.dumps(json.loads(PLAN) | {"reasoning": "Because"}),
        json.dumps(json.loads(PLAN)["steps"]),
        '{"steps": ["A {b} ```c```", "D"]}',
        '{"steps": [{"title": "A {b} ```c```", "description": "two\nlines", "estimate": "5", "files": null}, "D"]}',
    ],
)
def test_a_plan_is_found_however_it_is_wrapped(answer):
    assert [step.title for step in read(answer).steps] == ["A {b} ```c```", "D"]


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ('{"steps": [{"title": "A"}, {"title": "B', "not valid JSON"),
        ('{"steps": [{"title": "A"}], "criteria": ["cut', "not valid JSON"),
        ('{"steps": []}', "steps is required"),
        ('{"plan": "none"}', "no JSON object"),
        ('{"steps": [{"title": "A", "dependencies": ["b"]}]}', 'Did you mean "depends_on"'),
        ('{"steps": [{"title": "A", "estimate": "2 hours"}]}', "must be a plain number"),
        ('{"steps": [{"title": "A", "depends_on": ["tw-9"]}]}', 'names "tw-9"'),
        ('{"steps": [{"title": "A", "parent": "tw-2"}]}', 'names "tw-2"'),
        pytest.param(json.dumps({"steps": ["A"] * 1001}), "the limit is 1,000", id="too many"),
        pytest.param('{"a":' * 100_000, "not valid JSON", id="too deep"),
    ],
)
def test_a_bad_answer_is_refused_with_its_fault(answer, error):
    with pytest.raises(TaskwaveError) as caught:
        read(answer, "tw-1", {"tw-2"})
    assert error in caught.value.message


def test_steps_may_name_their_task_and_what_the_model_was_shown():
    (step,) = read('{"steps": [{"title": "A", "parent": "tw-1", "depends_on": "tw-2"}]}', "tw-1", {"tw-2"}).steps
    assert (step.parent, step.depends_on) == ("tw-1", ["tw-2"])


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.text("ab {}[]`\n:", max_size=20), st.text('é{}[]"\\`,:', max_size=20))
def test_no_prose_or_title_hides_the_plan(prose, title):
    answer = f"{prose}\n{json.dumps({'steps': [{'title': f'x{title}'}]})}\n{prose}"
    assert [step.title for step in read(answer).steps] == [f"x{title}"]
