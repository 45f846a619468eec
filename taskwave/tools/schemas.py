"""JSON Schemas for arguments, flat enough for the strictest client.

Pydantic's own schemas use `$ref` and `anyOf`, and building them would slow every start.
"""

from collections.abc import Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import WithJsonSchema

from taskwave.model.inputs import Input
from taskwave.model.task import Json
from taskwave.tools.tool import Tool

_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", dict: "object"}


def listing(tool: Tool[Any, Any]) -> Json:
    """A tool as `tools/list` has it. Every hint is given, because clients assume the worst of a missing one."""
    hints = {
        "readOnlyHint": tool.read_only,
        "destructiveHint": not (tool.read_only or tool.only_adds),
        "idempotentHint": tool.read_only or tool.repeatable,
        "openWorldHint": tool.open_world,
    }
    return {
        "name": tool.name,
        "description": tool.description,
        "inputSchema": of_model(tool.arguments),
        "annotations": hints,
        **({"_meta": {"ui": {"resourceUri": tool.app}}} if tool.app else {}),
    }


def of_model(model: type[Input]) -> Json:
    """The JSON Schema of a class of arguments, with the required ones first."""
    fields = [item for item in model.model_fields.items() if item[0] not in model.listed_elsewhere | model.unlisted]
    fields.sort(key=lambda item: not item[1].is_required())
    properties = {}
    for name, field in fields:
        described = field.description and name not in model.explained_elsewhere
        properties[name] = _of_type(field.annotation, field.metadata) | (
            {"description": field.description} if described else {}
        )
    required = [name for name, field in fields if field.is_required()]
    return {"type": "object", "properties": properties, **({"required": required} if required else {})}


def _of_type(annotation: Any, metadata: Sequence[Any] = ()) -> Json:
    for mark in metadata:
        if isinstance(mark, WithJsonSchema):
            return dict(mark.json_schema or {})
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _of_type(arguments[0], arguments[1:])
    if origin in (Union, UnionType):
        (only,) = (argument for argument in arguments if argument is not NoneType)
        return _of_type(only)
    if origin is Literal:
        return {"type": "string", "enum": list(arguments)}
    if origin is list:
        return {"type": "array", "items": _of_type(arguments[0])}
    if origin is None and issubclass(annotation, Input):
        return of_model(annotation)
    return {"type": _TYPES[origin or annotation]}
