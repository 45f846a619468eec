"""Read a workflow's parameter declarations, and the values given when it is started."""

import keyword
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast, get_args

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from taskwave.formats.plan import broken
from taskwave.model import coerce
from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, nearest, one_line
from taskwave.workflows import conditions, nodes
from taskwave.workflows.workflow import Kind, Parameter, Value

NAME_RULE = "use letters, digits and _, and no word of the condition language such as in, not or true"

_FIELDS = ("description", "type", "choices", "default")
_MEANT = {"options": "choices", "enum": "choices", "values": "choices", "help": "description", "required": "default"}
_read_kind = coerce.choice(get_args(Kind), {"text": "string str", "number": "int integer float", "boolean": "bool"})


def is_name(name: str) -> bool:
    """Say whether a parameter may have this name. It must be usable in a condition."""
    reserved = keyword.iskeyword(name) or name.lower() in conditions.WORDS
    return bool(re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name)) and not reserved


def declared(node: Node) -> dict[str, Parameter]:
    """Read the `parameters` section: a mapping of names to their settings, or a list of names."""
    entries: list[tuple[str, int, Node | None]]
    if isinstance(node, SequenceNode) and any(isinstance(item, MappingNode) for item in node.value):
        raise broken(
            nodes.line(node), "parameters takes no dashes here.", remedy='Write "NAME:" with its settings under it.'
        )
    if isinstance(node, MappingNode):
        entries = [(name, *entry) for name, entry in nodes.mapping(node, "parameters").items()]
    else:
        entries = [(name, line, None) for name, line in nodes.words(node, "a parameter's name")]
    found = {}
    for name, line, settings in entries:
        if not is_name(name):
            raise broken(line, f"{coerce.shown(name)} cannot name a parameter:", remedy=f"{NAME_RULE}.")
        found[name] = Parameter(name) if settings is None or nodes.is_null(settings) else _parameter(name, settings)
    return found


def _parameter(name: str, node: Node) -> Parameter:
    what = f"the parameter {name}"
    if not isinstance(node, MappingNode):
        raise broken(nodes.line(node), f"{what} needs its settings by name, as in {name}: {{default: VALUE}}.")
    given = {field: entry.node for field, entry in nodes.fields(node, what, _FIELDS, _MEANT).items()}
    given = {field: value for field, value in given.items() if not nodes.is_null(value)}
    texts = {field: nodes.text(value, field) for field, value in given.items() if field != "choices"}
    parameter = Parameter(name, description=texts.get("description"))
    field = "type"
    try:
        if "type" in given:
            parameter = replace(parameter, kind=cast(Kind, _read_kind(texts["type"])))
        elif "default" in given and "choices" not in given and _is_yes_or_no(given["default"]):
            parameter = replace(parameter, kind="boolean")
        if (field := "choices") in given:
            choices = (parameter.read(choice) for choice, _ in nodes.words(given[field], field))
            parameter = replace(parameter, choices=tuple(choices))
        if (field := "default") in given:
            parameter = replace(parameter, default=parameter.read(texts[field]))
    except ValueError as error:
        raise broken(nodes.line(given[field]), f"the {field} of {name} {error}.") from None
    return parameter


def _is_yes_or_no(node: Node) -> bool:
    """Say whether it is an unquoted boolean word. In quotes, "no" is text, such as a language code."""
    return isinstance(node, ScalarNode) and not node.style and node.value.lower() in conditions.WORDS


def bound(parameters: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Value]:
    """Return a checked value for every parameter, using the default where none is given.

    Null and blank text count as not given. Raises if a name is unknown or a required value is missing.
    """
    given = {name: v for name, v in given.items() if not coerce.is_blank(v.strip() if isinstance(v, str) else v)}
    for name in given:
        if name not in parameters:
            remedy = f'Did you mean "{nearest(name, parameters)}"?' if parameters else "It takes none."
            raise TaskwaveError("invalid_input", f"there is no parameter {coerce.shown(name)}.", remedy)
    values: dict[str, Value] = {}
    missing = []
    for name, parameter in parameters.items():
        if name in given:
            try:
                values[name] = parameter.read(given[name])
            except ValueError as error:
                large = isinstance(error, coerce.TooLargeError)
                raise TaskwaveError("limit_exceeded" if large else "invalid_input", f"{name} {error}.") from None
        elif parameter.default is not None:
            values[name] = parameter.default
        else:
            missing.append(parameter)
    if missing:
        named = [f"{p.name} ({clip(one_line(p.description), 80)})" if p.description else p.name for p in missing]
        names, described = [p.name for p in missing], ", ".join(named)
        text = f"give a value in parameters for {described}."
        hint = Hint("missing_parameters", text, names=names, described=described)
        raise TaskwaveError("invalid_input", Advice(hint), missing=names)
    return values
