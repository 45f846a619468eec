"""The stored format and the migrations that lead to it."""

from collections.abc import Callable

from taskwave.model.errors import TaskwaveError
from taskwave.store import format_2
from taskwave.store.db import Db, value

# A claim can take a task only if this holds. Queries repeat it word for word to use the queue indexes.
CLAIMABLE = "state = 'queued' AND unmet = 0 AND blocked = 0 AND open_children = 0 AND capped = 0"

_FIRST_FORMAT = f"""
CREATE TABLE taskwave (
    format {{int}} NOT NULL,
    change {{int}} NOT NULL DEFAULT 0,
    last_id {{int}} NOT NULL DEFAULT 0,
    open_tasks {{int}} NOT NULL DEFAULT 0,
    leaves {{int}} NOT NULL DEFAULT 0,
    leaves_done {{int}} NOT NULL DEFAULT 0,
    usual_minutes {{real}} NOT NULL DEFAULT 30,
    order_lags {{int}} NOT NULL DEFAULT 0
);
INSERT INTO taskwave (format) VALUES (0);

CREATE TABLE changes (
    number {{int}} PRIMARY KEY,
    at {{real}} NOT NULL,
    agent TEXT,
    call TEXT NOT NULL,
    why TEXT,
    undoes {{int}}
);
CREATE INDEX undos ON changes (undoes) WHERE undoes IS NOT NULL;

CREATE TABLE events (
    change {{int}} NOT NULL,
    task {{int}} NOT NULL,
    what TEXT NOT NULL,
    old TEXT,
    new TEXT NOT NULL,
    PRIMARY KEY (change, task)
);
CREATE INDEX histories ON events (task, change);

CREATE TABLE receipts (
    name TEXT PRIMARY KEY,
    change {{int}} NOT NULL,
    request TEXT NOT NULL,
    reply TEXT NOT NULL
){{clustered}};

CREATE TABLE model_usage (
    model TEXT PRIMARY KEY,
    calls {{int}} NOT NULL,
    unpriced_calls {{int}} NOT NULL,
    input_tokens {{int}} NOT NULL,
    output_tokens {{int}} NOT NULL,
    cost_usd {{real}} NOT NULL
);

CREATE TABLE tasks (
    id {{int}} PRIMARY KEY,
    state TEXT NOT NULL,
    parent {{int}},
    root {{int}} NOT NULL,
    path {{bytewise}} NOT NULL,
    unmet {{int}} NOT NULL CHECK (unmet >= 0),
    blocked {{int}} NOT NULL,
    capped {{int}} NOT NULL,
    children {{int}} NOT NULL,
    open_children {{int}} NOT NULL CHECK (open_children BETWEEN 0 AND children),
    done_children {{int}} NOT NULL,
    leaves {{int}} NOT NULL,
    leaves_done {{int}} NOT NULL,
    spent {{real}} NOT NULL,
    level {{int}} NOT NULL,
    pull {{int}} NOT NULL,
    urgency {{int}} NOT NULL,
    chain {{real}} NOT NULL,
    estimate {{real}},
    depends_on TEXT,
    files TEXT,
    assignee TEXT,
    retry_at {{real}},
    lease_until {{real}},
    token {{int}} CHECK (token IS NOT NULL OR state <> 'active'),
    holder TEXT,
    scope {{int}},
    claimed_at {{real}},
    lease_seconds {{real}},
    supervised {{int}} NOT NULL,
    takeovers {{int}} NOT NULL,
    attempts {{int}} NOT NULL,
    max_attempts {{int}} NOT NULL,
    rejections {{int}} NOT NULL,
    review {{int}} NOT NULL,
    priority TEXT,
    joins TEXT NOT NULL,
    budget {{real}},
    cost {{real}} NOT NULL,
    due TEXT,
    finished_by TEXT,
    stagnant TEXT,
    version {{int}} NOT NULL,
    changed {{int}} NOT NULL,
    created_at {{real}} NOT NULL,
    updated_at {{real}} NOT NULL,
    closed_at {{real}},
    title TEXT NOT NULL,
    source_key {{bytewise}},
    informed_by TEXT,
    related TEXT,
    tags TEXT,
    criteria TEXT,
    evidence TEXT,
    artifacts TEXT,
    question TEXT,
    checkpoint TEXT,
    result TEXT,
    handed_in TEXT,
    description TEXT,
    metadata TEXT,
    source TEXT
);
CREATE INDEX queue ON tasks (urgency, chain DESC, id) WHERE {CLAIMABLE};
CREATE INDEX goal_queues ON tasks (root, urgency, chain DESC, id) WHERE {CLAIMABLE};
CREATE INDEX families ON tasks (parent, lower(substr(title, 1, 100)));
CREATE INDEX subtrees ON tasks (path);
CREATE INDEX states ON tasks (state, changed) WHERE state <> 'queued';
CREATE INDEX open_goals ON tasks (id) WHERE parent IS NULL AND open_children > 0;
CREATE INDEX delays ON tasks (retry_at) WHERE retry_at IS NOT NULL;
CREATE INDEX budgets ON tasks (id) WHERE budget IS NOT NULL;
CREATE INDEX estimates ON tasks (estimate, path) WHERE estimate IS NOT NULL AND state <> 'cancelled';
CREATE INDEX sources ON tasks (source_key) WHERE source_key IS NOT NULL;

CREATE TABLE dependencies (
    prerequisite {{int}} NOT NULL,
    task {{int}} NOT NULL,
    PRIMARY KEY (prerequisite, task)
){{clustered}};

CREATE TABLE tags (
    tag TEXT NOT NULL,
    task {{int}} NOT NULL,
    PRIMARY KEY (tag, task)
){{clustered}};

CREATE TABLE entries (
    task {{int}} NOT NULL,
    change {{int}} NOT NULL,
    position {{int}} NOT NULL,
    kind TEXT NOT NULL,
    at {{real}} NOT NULL,
    agent TEXT,
    body TEXT NOT NULL,
    PRIMARY KEY (task, change, position)
){{clustered}};

CREATE TABLE records (
    name {{bytewise}} PRIMARY KEY,
    body TEXT NOT NULL
)
"""


def _create(db: Db) -> None:
    for statement in (*_FIRST_FORMAT.format_map(db.dialect.types).split(";"), *db.dialect.search_schema):
        db.run(statement)


# MIGRATIONS[n] takes format n to n + 1. A released step is never edited: add one.
MIGRATIONS: list[Callable[[Db], None]] = [_create, format_2.migrate]

# What the log alone can rebuild.
DERIVED_TABLES = ("tasks", "dependencies", "tags", "entries", "records", "search")


def stored_format(db: Db) -> int:
    """Return the store's format, or 0 for an empty database. Raises if it is not ours or is too new."""
    tables = {name for (name,) in db.rows(db.dialect.table_names)}
    if not tables:
        return 0
    if "taskwave" not in tables:
        raise TaskwaveError(
            "store_unavailable",
            "This database holds another program's tables and was left as it is.",
            "Point --db or TASKWAVE_DB at a Taskwave store or at a new file.",
        )
    return checked(value(db, "SELECT format FROM taskwave"))


def checked(found: object) -> int:
    """Return the format number from the header row. Raises if it is damaged or too new."""
    if not isinstance(found, int):
        raise TaskwaveError("store_unavailable", "The store's header row is damaged.", "Restore a backup.")
    if found > len(MIGRATIONS):
        raise TaskwaveError(
            "store_unavailable",
            f"The store has format {found}, from a newer Taskwave; this one reads up to "
            f"{len(MIGRATIONS)}. It was left as it is.",
            "Upgrade Taskwave to open it.",
        )
    return found


def is_current(db: Db) -> bool:
    """Whether the store has the newest format."""
    return stored_format(db) == len(MIGRATIONS)


def migrate(db: Db) -> None:
    """Bring the store up to the newest format. The caller must hold the write lock."""
    if steps := MIGRATIONS[stored_format(db) :]:
        for step in steps:
            step(db)
        db.run("UPDATE taskwave SET format = ?", (len(MIGRATIONS),))
