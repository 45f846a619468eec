"""Fill the `{{ name }}` placeholders in a workflow's text. Placeholders inside a parameter's value stay as text."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from taskwave.formats.plan import broken
from taskwave.model.drafts import Draft
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import TEXT_CHARS
from taskwave.workflows.workflow import Located, Value, as_text

BRACES = "{{ '{{' }}"
# Other uses of braces, such as {{ user.name }}, are someone else's template and stay as they are.
_PLACEHOLDER = re.compile(r"\{\{ *(?:'\{\{'|([^\W\d][\w-]*)) *\}\}")


def each_text(value: Any, change: Callable[[str], str]) -> Any:
    """Return a copy of `value` with `change` applied to every string in it, at any depth."""
    if isinstance(value, dict):
        return {name: each_text(item, change) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [each_text(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def names(value: Any) -> Iterator[str]:
    """Yield the name in each placeholder in `value`, at any depth."""
    if isinstance(value, str):
        yield from filter(None, _PLACEHOLDER.findall(value))
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from names(item)


def escaped(text: str) -> str:
    """Escape anything that looks like a placeholder, so that filling gives back the same text."""
    return _PLACEHOLDER.sub(lambda match: BRACES + escaped(match[0][2:]), text)


def filled(name: str, field: Located, values: Mapping[str, Value]) -> dict[str, Any]:
    """Fill one field's placeholders and check the result. Return `{name: value}`, or `{}` if it is blank.

    `values` must have every parameter that the field uses.
    """
    texts = {parameter: as_text(value) for parameter, value in values.items()}
    if sum(len(texts[parameter]) for parameter in names(field.value)) > TEXT_CHARS:
        cause = f"{name} comes to more than {TEXT_CHARS:,} characters."
        raise broken(field.line, cause, "limit_exceeded", remedy="Shorten the parameters.")
    value = each_text(field.value, lambda text: _PLACEHOLDER.sub(lambda m: texts[m[1]] if m[1] else "{{", text))
    try:
        draft = Draft.read({"title": "-", name: value})
    except TaskwaveError as error:
        raise broken(field.line, error.cause, error.code, remedy=error.remedy) from None
    return draft.model_dump(include={name} & draft.model_fields_set)
