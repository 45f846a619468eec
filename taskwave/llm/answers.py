"""Read a plan from a model's answer."""

import json
import re
from collections.abc import Collection, Iterator
from typing import Annotated, Any

from taskwave.llm.reasoning import without_reasoning
from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.errors import TaskwaveError
from taskwave.model.steps import Step
from taskwave.model.task import LINKS

_OBJECT = re.compile(r'\{\s*"')
_LIST = re.compile(r"\[\s*\{")
_DECODER = json.JSONDecoder(strict=False)  # models put real line breaks in strings
# Limits the time spent: each failed parse can scan the whole rest of the answer.
_MOST_FALSE_STARTS = 50
_SHAPE = '{"steps": [{"title": "..."}]}'


class Answered(i.Input):
    steps: Annotated[list[Step], i.TaskItems]
    criteria: i.Lines = []
    title: i.Title | None = None


def read(answer: str, under: str | None = None, known_ids: Collection[str] = ()) -> Answered:
    """Find and check the plan in an answer. Errors are worded so that they can be sent back to the model.

    The steps are for the task `under`. They may link only to each other and to `known_ids`.
    """
    found = _plan_in(without_reasoning(answer))
    plan = Answered.read({name: value for name, value in found.items() if name in Answered.model_fields})
    keys = {step.key for step in plan.steps}
    for n, step in enumerate(plan.steps):
        # Refuse unknown references here. Otherwise a position such as 2 would be read as the unrelated task tw-2.
        strays = [ref for name in LINKS for ref in getattr(step, name) if ref not in keys and ref not in known_ids]
        # Any other parent could be outside the task, or be a closed task that the new step would reopen.
        strays += [step.parent] if step.parent not in (*keys, None, under) else []
        if strays:
            raise _bad(f'steps[{n}] names {coerce.shown(strays[0])}, which is not the "key" of any step.')
    return plan


def _plan_in(answer: str) -> dict[str, Any]:
    """Return the last JSON object with "steps", since earlier ones are examples or first tries.

    If there is none, accept a bare list of steps.
    """
    faults: list[str] = []
    if plans := [value for value in _values(answer, _OBJECT, faults) if "steps" in value]:
        return dict(plans[-1])
    if not faults and (lists := list(_values(answer, _LIST, faults))):
        return {"steps": lists[-1]}
    if faults:
        raise _bad(f"The answer is not valid JSON: {faults[0]}.")
    raise _bad(f"The answer holds no JSON object like {_SHAPE}.")


def _values(answer: str, start: re.Pattern[str], faults: list[str]) -> Iterator[Any]:
    """Yield each JSON value that begins at a match of `start`. Parse errors are added to `faults`."""
    position = 0
    while (opening := start.search(answer, position)) and len(faults) < _MOST_FALSE_STARTS:
        try:
            value, position = _DECODER.raw_decode(answer, opening.start())
        except (ValueError, RecursionError) as error:
            faults.append(str(error))
            # Continue after the error. An object nested in the broken value must not be taken for the plan.
            position = max(opening.start() + 1, getattr(error, "pos", 0))
        else:
            yield value


def _bad(message: str) -> TaskwaveError:
    return TaskwaveError("invalid_input", message)
