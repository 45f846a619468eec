"""The tools that a model is offered, and the reading of its calls."""

import json
from dataclasses import dataclass, field

from taskwave.model import coerce, inputs
from taskwave.model.task import Json
from taskwave.model.text import clip, whole
from taskwave.runner.workers.model.folder import BadCallError


@dataclass(frozen=True)
class Tool:
    """A tool's description, and the JSON Schema of each of its arguments."""

    description: str
    required: Json = field(default_factory=dict)
    optional: Json = field(default_factory=dict)


def _text(description: str) -> Json:
    return {"type": "string", "description": description}


def _one_of(*words: str) -> Json:
    return {"type": "string", "enum": list(words)}


_PATH = {"path": _text("Relative to your folder")}
_PROOF = {
    "type": "object",
    "properties": {"criterion": {"type": "integer", "description": "From 1"}, "proof": _text("What you ran and saw")},
    "required": ["criterion", "proof"],
}
TOOLS = {
    "read_file": Tool("Read a text file.", _PATH, {"line": {"type": "integer", "description": "Where to start"}}),
    "list_files": Tool("List the files under a folder.", {}, _PATH),
    "search_files": Tool("Find the lines that contain a text.", {"text": _text("Plain text, in any case")}, _PATH),
    "write_file": Tool("Create or replace a file.", _PATH | {"content": _text("The whole file")}),
    "edit_file": Tool(
        "Replace one piece of a file.",
        _PATH | {"old": _text("The exact text, which must be in one place only"), "new": _text("What replaces it")},
    ),
    "run_check": Tool("Run the check that your work must pass."),
    "run_command": Tool("Run a shell command in your folder.", {"command": _text("It gets no input")}),
    "checkpoint": Tool("Save where the work stands, for whoever goes on with it.", {"text": _text("Done, and next")}),
    "ask": Tool("Ask a person for a decision. Your work stops until they answer.", {"question": _text("In full")}),
    "finish": Tool(
        "End the task: done (default), review (a person must judge it) or failed.",
        {"result": _text("What later tasks need to know, or why it failed")},
        {"evidence": {"type": "array", "items": _PROOF}, "outcome": _one_of("done", "review", "failed")},
    ),
    "set_steps": Tool("Give the steps that remain, in order.", {"steps": {"type": "array", "items": _text("A step")}}),
    "end_step": Tool(
        "End the current step: done (default) or failed.",
        {"result": _text("What came of it")},
        {"outcome": _one_of("done", "failed")},
    ),
}
READING = ("read_file", "list_files", "search_files")
WRITING = ("write_file", "edit_file")
CHANGING = (*WRITING, "run_command")


def schema(name: str) -> Json:
    """Describe a tool as LiteLLM takes it."""
    tool = TOOLS[name]
    parameters = {"type": "object", "properties": tool.required | tool.optional, "required": list(tool.required)}
    return {"type": "function", "function": {"name": name, "description": tool.description, "parameters": parameters}}


def json_object(text: str) -> Json | None:
    """Parse a call's arguments. Return None if they are not a JSON object."""
    try:
        found = json.loads(text.strip() or "{}", strict=False)  # models put real line breaks in strings
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def read_call(name: str, text: str, offered: list[str]) -> Json:
    """Check a call against its tool, and return its arguments."""
    if name not in offered:
        raise BadCallError(f"There is no tool {clip(name, 60)!r} now. Use one of: {', '.join(offered)}.")
    tool = TOOLS[name]
    known = tool.required | tool.optional
    takes = f"{name} takes {', '.join(known) or 'no arguments'}."
    if (given := json_object(text)) is None:
        raise BadCallError(f"The arguments are not a valid JSON object: {clip(text, 200)}\n{takes} Call it again.")
    if unknown := sorted(given.keys() - known.keys()):
        raise BadCallError(f"There is no argument {clip(unknown[0], 60)!r}. {takes}")
    if missing := [each for each in tool.required if given.get(each) is None]:
        raise BadCallError(f"{missing[0]} is required. {takes}")
    wanted = [each for each in given if each in tool.required or given[each] not in (None, "", 0)]
    return {each: _read_value(each, given[each], known[each]["type"]) for each in wanted}


def _read_value(name: str, value: object, kind: str) -> object:
    if kind == "string" and not isinstance(value, str):
        raise BadCallError(f"{name} must be a string. Put it in quotes.")
    try:
        if name == "outcome":
            return inputs.read_outcome(value)
        if kind == "string":
            return whole(str(value))
        if name == "evidence" and not all(isinstance(each, dict) for each in coerce.items(value)):
            raise ValueError('must look like this: [{"criterion": 1, "proof": "What you ran and saw"}]')
        return coerce.count(value) if kind == "integer" else coerce.items(value)
    except ValueError as error:
        raise BadCallError(f"{name} {error}.") from None


def shortened(text: str, most: int) -> str:
    """Cut the middle out of a long output. Its start and its end say the most."""
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}\n[Cut: {len(text) - most:,} characters are left out here.]\n{text[-(most // 2) :]}"
