"""Reading a plan out of a model's answer."""

import json
import re
from collections.abc import Collection, Iterator
from typing import Annotated, Any

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.errors import TaskwaveError
from taskwave.model.steps import Step
from taskwave.model.task import LINKS

_OBJECT = re.compile(r'\{\s*"')
_LIST = re.compile(r"\[\s*\{")
_DECODER = json.JSONDecoder(strict=False)  # models put real line breaks in strings
# Each false start can cost a pass over the rest of the answer.
_MOST_FALSE_STARTS = 50
_SHAPE = '{"steps": [{"title": "..."}]}'


class Answered(i.Input):
    steps: Annotated[list[Step], i.TaskItems]
    criteria: i.Lines = []
    title: i.Title | None = None


def read(answer: str, under: str | None = None, known_ids: Collection[str] = ()) -> Answered:
    """Steps for the task `under`, linked to each other and to `known_ids`. A refusal is worded to be sent back."""
    found = _plan_in(answer.rpartition("</think>")[2] if answer.lstrip().startswith("<think>") else answer)
    plan = Answered.read({name: value for name, value in found.items() if name in Answered.model_fields})
    keys = {step.key for step in plan.steps}
    for n, step in enumerate(plan.steps):
        # Left to the usual rules, a position such as 2 would be read as tw-2, some unrelated task.
        strays = [ref for name in LINKS for ref in getattr(step, name) if ref not in keys and ref not in known_ids]
        # Any other parent would be reopened, or lie outside the task.
        strays += [step.parent] if step.parent not in (*keys, None, under) else []
        if strays:
            raise _bad(f'steps[{n}] names {coerce.shown(strays[0])}, which is not the "key" of any step.')
    return plan


def _plan_in(answer: str) -> dict[str, Any]:
    """The last object with steps, as an earlier one is an example or a first try. Else a bare list of them."""
    faults: list[str] = []
    if plans := [value for value in _values(answer, _OBJECT, faults) if "steps" in value]:
        return dict(plans[-1])
    if not faults and (lists := list(_values(answer, _LIST, faults))):
        return {"steps": lists[-1]}
    if faults:
        raise _bad(f"The answer is not valid JSON: {faults[0]}.")
    raise _bad(f"The answer holds no JSON object like {_SHAPE}.")


def _values(answer: str, start: re.Pattern[str], faults: list[str]) -> Iterator[Any]:
    position = 0
    while (opening := start.search(answer, position)) and len(faults) < _MOST_FALSE_STARTS:
        try:
            value, position = _DECODER.raw_decode(answer, opening.start())
        except (ValueError, RecursionError) as error:
            faults.append(str(error))
            # What parsed before the fault is part of a broken value, and no plan of its own.
            position = max(opening.start() + 1, getattr(error, "pos", 0))
        else:
            yield value


def _bad(message: str) -> TaskwaveError:
    return TaskwaveError("invalid_input", message)
