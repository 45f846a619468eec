"""Reading a postgresql:// URL. No message here quotes it, since any part of a mistyped one may be the password."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict

from taskwave.model.errors import TaskwaveError

# Split where libpq splits. A second "@" means that a password's own "@" or "/" has moved it into the host's place.
_URL = re.compile(r"(?P<base>postgres(?:ql)?://(?:[^@/?:]*(?::[^@/]*)?@)?[^@?]*)(?:\?(?P<query>[^@]*))?")
_PROJECT = re.compile(r"[a-z0-9_-]{1,50}")
_DEFAULT_PROJECT = "default"

# A server that vanishes without a word is noticed within half a minute.
_DEFAULTS = {
    "fallback_application_name": "taskwave",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}


@dataclass(frozen=True)
class Address:
    """Where a project lives: how to connect, its schema, and its name in messages."""

    options: dict[str, str] = field(repr=False)  # for libpq, password included
    schema: str  # safe to put in single or double quotes in SQL
    place: str  # the URL to show in messages, without a password


def parse(url: str) -> Address:
    """Parse a URL. It alone names the project, so every machine that has it finds the same plan."""
    parts = _URL.fullmatch(url)
    if parts is None or "\0" in url:
        raise _malformed()
    pairs = [pair for pair in (parts["query"] or "").split("&") if pair]
    names = [unquote(pair.removeprefix("project=")).lower() for pair in pairs if pair.startswith("project=")]
    if len(names) > 1 or not all(map(_PROJECT.fullmatch, names)):
        raise TaskwaveError(
            "invalid_input", "Give ?project= once in the PostgreSQL URL, with 1 to 50 letters, digits, _ or -."
        )
    query = "&".join(pair for pair in pairs if not pair.startswith("project="))
    try:
        given = {name: str(value) for name, value in conninfo_to_dict(f"{parts['base']}?{query}").items()}
    except (psycopg.Error, ValueError):
        raise _malformed() from None
    if not re.fullmatch(r"[0-9,]*", given.get("port", "")):
        raise _malformed()
    project = names[0] if names else _DEFAULT_PROJECT
    timeout = {"connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", "5")}
    options = _DEFAULTS | timeout | given | {"client_encoding": "UTF8"}
    return Address(options, f"taskwave_{project}", _place(given, project))


def _place(given: dict[str, str], project: str) -> str:
    """Build the URL to show. It is made from the parts that are not secret, so no secret can be left in by mistake."""
    user = f"{given['user']}@" if "user" in given else ""
    host, port, query = given.get("host", ""), given.get("port"), f"project={project}"
    if re.fullmatch(r"[\w.-]*", host):
        host += f":{port}" if port else ""
    else:  # a socket's folder, an IPv6 address, or several hosts
        host, query = "", f"host={host}&{f'port={port}&' if port else ''}{query}"
    return f"postgresql://{user}{host}/{given.get('dbname', '')}?{query}"


def _malformed() -> TaskwaveError:
    return TaskwaveError(
        "invalid_input",
        "The PostgreSQL URL cannot be read.",
        "Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE?project=NAME. "
        "Other options must be libpq's, and any @ / ? & % or space in a value percent-encoded, as in %40 for @.",
    )
