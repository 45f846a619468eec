"""The marked block in the rules file of a client that gets no hook. It holds nothing that could go out of date."""

import re

from taskwave.clients.files import TextFile
from taskwave.clients.target import Target
from taskwave.model.errors import TaskwaveError

_BEGIN = "<!-- taskwave:begin -->"
_END = "<!-- taskwave:end -->"
_BLOCK = f"""{_BEGIN}
This project keeps its plan in Taskwave. At the start of a chat, call the taskwave tool `get_overview`, or run
`taskwave prime`. Write work of several steps down with `create_tasks`. Take a task with `claim_task`, and end it with
`finish_task`. Before you stop in the middle of one, save a checkpoint with `update_task`.
{_END}"""
_FOUND = re.compile(rf"{_BEGIN}.*?{_END}", re.DOTALL)


def is_there(target: Target) -> bool:
    """Whether the rules file has the block."""
    return _FOUND.search(_file(target).text) is not None


def write(target: Target, *, wanted: bool) -> None:
    """Add the block or bring it up to date, or else take it out."""
    try:
        file = _file(target)
    except TaskwaveError:
        if wanted:
            raise
        return  # We could not have written in a file that we cannot read.
    found = _FOUND.search(file.text)
    if file.text.count(_BEGIN) != bool(found) or file.text.count(_END) != bool(found):
        with file.faults():
            raise ValueError(f"it must have {_BEGIN} and then {_END} once each, or not at all")
    if found:
        before, after = file.text[: found.start()], file.text[found.end() :]
        if wanted:
            file.text = before + _BLOCK + after
        elif after.strip():
            file.text = before + after.removeprefix("\n")
        else:
            file.text = before.removesuffix("\n\n") + (after if before else "")
    elif wanted:
        # The file ends as it did before, with or without a line end, so that removing the block restores it.
        ending = "\n" if file.text.endswith("\n") or not file.text else ""
        file.text = (file.text.removesuffix("\n") + "\n\n" if file.text else "") + _BLOCK + ending


def _file(target: Target) -> TextFile:
    assert target.project and target.client.rules_file, "only a project has a rules file"
    return target.files.text(target.project / target.client.rules_file)
