"""The tasks that a command names, and the tokens that it sends for them."""

import os
import re
from collections.abc import Sequence

import click

from taskwave.cli import own_claims
from taskwave.cli.common import Run, complete_id
from taskwave.model import coerce
from taskwave.model.advice import Advice
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.model.text import label

ids_argument = click.argument("ids", nargs=-1, required=True, metavar="ID...", shell_complete=complete_id)
token_option = click.option("--token", type=int, help="The claim's token. Also TASKWAVE_TOKEN, for TASKWAVE_TASK.")


def leading_ids(words: Sequence[str]) -> tuple[list[int], list[str]]:
    """The ids at the start of a command's words, without repeats, and the words after them. 1,2 is two ids."""
    ids: list[int] = []
    rest = list(words)
    while rest and (parts := coerce.words(rest[0])) and all(map(coerce.parse_id, parts)):
        ids += map(coerce.task_id, parts)
        del rest[0]
    return list(dict.fromkeys(ids)), rest


def not_an_id(word: str, remedy: str | None = None) -> TaskwaveError:
    """The error for a word in the place of an id."""
    if re.fullmatch(r"(tw-)?\d+(-|\.\.)(tw-)?\d+", word):
        return TaskwaveError("invalid_input", f"{word} is a range.", "Name each task, as in 3 4 5 or 3,4,5.")
    try:
        cause = f"There is no task {label(coerce.task_id(word))}."
    except ValueError as error:
        cause = Advice("ID ", error.args[0], ".")
    return TaskwaveError("invalid_input", cause, remedy)


def only_ids(words: Sequence[str], remedy: str) -> list[int]:
    """The words as ids. `remedy` says where other text belongs."""
    ids, rest = leading_ids(words)
    if rest:
        raise not_an_id(rest[0], remedy if ids else None)
    return ids


def target(ids: Sequence[int]) -> Json:
    """The tool's argument for one task or several."""
    return {"id": label(ids[0])} if len(ids) == 1 else {"ids": list(ids)}


def given_token(ids: Sequence[int], flag: int | None) -> int | str | None:
    """--token, or else TASKWAVE_TOKEN unless TASKWAVE_TASK names another task."""
    task = os.environ.get("TASKWAVE_TASK")
    own = task is None or coerce.parse_id(task) in ids
    return flag or (os.environ.get("TASKWAVE_TOKEN") if own else None)


async def remembered_tokens(run: Run, ids: Sequence[int], flag: int | None, agent: str | None) -> dict[int, int]:
    """The tokens of the caller's own claims on these tasks. A token that was given is used alone."""
    return {} if given_token(ids, flag) else await own_claims.tokens(run.project, ids, agent)
