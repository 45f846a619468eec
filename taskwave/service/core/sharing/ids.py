"""Ids for the new tasks of a shared plan, which no other clone will use.

A push reserves a block of low ids. A clone that has none left counts up from a random nine-digit id.
"""

import hashlib
import secrets
from collections.abc import Iterator
from itertools import count

from taskwave.service.core.locate import Location
from taskwave.service.core.sharing import clone, link
from taskwave.store.db import Db
from taskwave.store.sharing import queries

FIRST_HIGH = 100_000_000
LAST_HIGH = 999_999_999
# High ids are taken a short stretch at a time, so that two clones meet only if their ids really overlap.
_STRETCH = 100
_ROOM_TO_COUNT = 10_000_000
_SEED_OF_PROCESS = secrets.token_hex(8)


def unused(db: Db, blocks: list[list[int]]) -> list[list[int]]:
    """What is left of these blocks."""
    rest = [[max(first, queries.highest_id(db, first, last) + 1), last] for first, last in blocks]
    return [[first, last] for first, last in rest if first <= last]


def free_ids(db: Db, location: Location) -> Iterator[int]:
    """Yield ids for the new tasks of one change."""
    found, linked = clone.find(location), link.read(db)
    state = found.state() if found else None
    seed = f"{_SEED_OF_PROCESS} {location.db}"
    if found and state and linked and (state.plan, state.owner) == (linked.plan, found.owner()):
        seed = state.seed
        for first, last in unused(db, state.blocks):
            yield from range(first, last + 1)
    stretches = (LAST_HIGH - FIRST_HIGH - _ROOM_TO_COUNT) // _STRETCH
    chosen = int.from_bytes(hashlib.sha256(seed.encode(errors="replace")).digest()) % stretches
    for start in count(FIRST_HIGH + chosen * _STRETCH, _STRETCH):
        for first, last in unused(db, [[start, start + _STRETCH - 1]]):
            yield from range(first, last + 1)
