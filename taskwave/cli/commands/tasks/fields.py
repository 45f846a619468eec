"""The flags for a task's fields, which `add` and `edit` share, and how their text is read."""

import json
import re
from collections.abc import Sequence
from typing import Any

import click

from taskwave.cli.common import Command
from taskwave.model import coerce
from taskwave.model.dates import durations
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json

# In these, a comma separates items.
_COMMA_LISTS = ("depends_on", "blocks", "informed_by", "related", "tags", "add_depends_on", "remove_depends_on")

_OPTIONS = [
    click.option("--description", "-d", help="What a stranger would need to know."),
    click.option("--parent", metavar="ID", help="The task that contains it."),
    click.option("--depends-on", "--after", multiple=True, metavar="ID", help="What must finish first. Repeatable."),
    click.option("--blocks", multiple=True, metavar="ID", help="A task that must wait for it. Repeatable."),
    click.option("--informed-by", multiple=True, metavar="ID", help="Its result joins the brief. Repeatable."),
    click.option("--related", multiple=True, metavar="ID", help="A link that never blocks. Repeatable."),
    click.option("--priority", "-p", metavar="LEVEL", help="critical, high, medium or low."),
    click.option("--estimate", metavar="TIME", help="How long it will take: 2h, 1h30m, or minutes."),
    click.option("--criterion", "criteria", multiple=True, help="What must be true when it is done. Repeatable."),
    click.option("--file", "files", multiple=True, metavar="GLOB", help="What it will edit. Repeatable."),
    click.option("--tag", "--tags", "tags", multiple=True, help="A tag or skill, or several with commas. Repeatable."),
    click.option("--assignee", metavar="NAME", help="Who should do it."),
    click.option("--due", metavar="DATE", help="Such as 2027-01-31, tomorrow or 'in 3 days'."),
    click.option("--not-before", metavar="DATE", help="It waits until then."),
    click.option("--repeat", metavar="RULE", help="daily, weekly, monthly, 'every 2 weeks' or a cron line."),
    click.option("--points", metavar="N", help="Its size, in your own unit."),
    click.option("--review/--no-review", default=None, help="Whether someone else must approve it."),
    click.option("--max-attempts", metavar="N", help="How often it may be tried."),
    click.option("--budget", metavar="COST", help="A cost cap for its subtree."),
    click.option("--meta", multiple=True, metavar="KEY=VALUE", help="A key of its metadata. Repeatable."),
]


def field_options(command: Command) -> Command:
    """Add a flag for each field, apart from the title."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def read(flags: Json) -> Json:
    """The flags that were given, as a tool's arguments."""
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    for name in given.keys() & set(_COMMA_LISTS):
        given[name] = split(given[name])
    if given.get("estimate"):
        given["estimate"] = duration(given["estimate"], "--estimate", "minutes")
    return given


def split(values: Sequence[str]) -> list[str]:
    """The items of a repeated flag, each of which may hold several with commas between them."""
    items = (str(item) for value in values for item in coerce.items(value))
    return [part.strip() for item in items for part in item.split(",") if part.strip()]


def duration(text: str, flag: str, unit: str) -> float | str:
    """A duration as a number of `unit`: "minutes" or "seconds". A plain number is left for the tool to check."""
    if isinstance(coerce.unquoted(text), int | float | None):
        return text
    if (seconds := durations.seconds(text)) is None:
        cause = f"{flag} must be a time such as 2h or 1h30m, or a number of {unit}, not {coerce.shown(text)}."
        in_days = re.search(r"\d\s*[dw]", text, re.IGNORECASE)
        raise TaskwaveError("invalid_input", cause, "A day could be 8h or 24h, so give hours." if in_days else None)
    return seconds / 60 if unit == "minutes" else round(seconds)


def metadata(pairs: Sequence[str]) -> Json:
    """KEY=VALUE pairs as an object. A key with no value is None."""
    found = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not (key and equals):
            raise TaskwaveError("invalid_input", f"--meta must be KEY=VALUE, not {coerce.shown(pair)}.")
        found[key] = _typed(value) if value else None
    return found


def _typed(text: str) -> Any:
    """A whole number, true or false. Anything else stays text, so that 1.10 and 007 are kept as typed."""
    value = coerce.unquoted(text)
    return value if isinstance(value, int) and json.dumps(value) == text else text
