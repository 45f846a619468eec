"""The plans that are measured. Each is one goal, task 0, and no task names a later one."""

import random
from collections.abc import Callable
from typing import NamedTuple

_VERBS = "Write Review Test Deploy Measure Document Migrate Design Repair Remove".split()  # noqa: SIM905
_NOUNS = (  # noqa: SIM905
    "parser cache index router queue schema exporter invoice gateway dashboard "
    "mailer scheduler uploader ledger catalog sidebar webhook report session profile"
).split()
_LAYERS = 4
_FAN_OUT = 10

# Words that are in one title, in one title of twenty, and in all.
RARE_WORD, COMMON_WORD, UNIVERSAL_WORD = "zeppelin", _NOUNS[0], "step"


class Step(NamedTuple):
    title: str
    parent: int | None
    needs: list[int]


Plan = list[Step]
Links = tuple[int, list[int]]


def _wide(n: int, size: int, dice: random.Random) -> Links:
    """Four layers; each task after the first layer waits for two of the layer before."""
    width = size // _LAYERS
    before = 1 + ((n - 1) // width - 1) * width
    return 0, [] if n <= width else sorted(dice.sample(range(before, before + width), 2))


def _deep(n: int, size: int, dice: random.Random) -> Links:
    """One chain."""
    return 0, [n - 1] if n > 1 else []


def _nested(n: int, size: int, dice: random.Random) -> Links:
    """A tree with ten children to a parent; every second child waits for the one before."""
    return (n - 1) // _FAN_OUT, [] if n % 2 else [n - 1]


SHAPES: dict[str, Callable[[int, int, random.Random], Links]] = {"wide": _wide, "deep": _deep, "nested": _nested}


def title(n: int) -> str:
    return f"{_VERBS[n // len(_NOUNS) % len(_VERBS)]} the {_NOUNS[n % len(_NOUNS)]}, {UNIVERSAL_WORD} {n}"


def make_plan(shape: str, size: int) -> Plan:
    dice = random.Random(size)
    plan = [Step("Ship the release", None, [])] + [
        Step(title(n), *SHAPES[shape](n, size, dice)) for n in range(1, size)
    ]
    middle = plan[size // 2]
    plan[size // 2] = middle._replace(title=f"{middle.title} ({RARE_WORD})")
    return plan


def flattened(plan: Plan) -> dict[int, list[int]]:
    """The same order of work for a server with no such nesting, without the goal.

    A task also waits for its children, and for whatever its ancestors wait for.
    """
    inherited: dict[int | None, list[int]] = {0: []}
    needs: dict[int, list[int]] = {}
    for n, step in enumerate(plan[1:], 1):
        inherited[n] = inherited[step.parent] + step.needs
        needs[n] = list(inherited[n])
        if step.parent:
            needs[step.parent].append(n)
    return needs
