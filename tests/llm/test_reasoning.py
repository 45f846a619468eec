import pytest

from taskwave import TaskwaveError
from taskwave.llm.answers import read

EXAMPLE = '{"steps": [{"title": "An example"}]}'
PLAN = '{"steps": [{"title": "Strip <think> and </think>"}]}'
REASONING = [
    f"<think>{EXAMPLE}</think>",
    f"Sure.\n<THINKING>{EXAMPLE}</THINKING>",
    f"The opening tag was in the prompt. {EXAMPLE}</think>",
    f'{EXAMPLE} or {{"steps": "no</think>',
    f"[THINK]{EXAMPLE}[/THINK]",
    f"<|channel|>analysis<|message|>{EXAMPLE}<|end|><|channel|>final<|message|>",
]


@pytest.mark.parametrize("text", [*REASONING, f"<think>Never closed: {EXAMPLE}"])
def test_reasoning_alone_is_no_answer(text):
    with pytest.raises(TaskwaveError, match="no JSON object"):
        read(text)


@pytest.mark.parametrize("text", [*(each + PLAN for each in REASONING), PLAN, f"{PLAN}<think>{EXAMPLE}</think>"])
def test_the_plan_beside_reasoning_is_read_whole(text):
    assert [step.title for step in read(text).steps] == ["Strip <think> and </think>"]
