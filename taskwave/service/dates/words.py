"""A task's dates in words, for people."""

from collections.abc import Mapping
from typing import Any

from taskwave.model.status import CLOSED


def about(view: Mapping[str, Any]) -> list[str]:
    """Short phrases for the dates in any view of a task."""
    found = []
    if view.get("not_before") and view.get("status", "waiting") == "waiting":
        found.append(f"not before {view['not_before']}")
    if view.get("due"):
        found.append(f"due {view['due']}")
    if days := view.get("days_late"):
        found.append(f"{days} day{'s' * (days != 1)} late")
    if minutes := view.get("short_minutes"):
        short = f"{minutes:g} min" if minutes < 120 else f"{minutes / 60:.1f} h"
        found.append(f"{short} short" + (f": shorten {', '.join(view['chain'])}" if view.get("chain") else ""))
    if view.get("assumed"):
        found.append("with assumed estimates")
    if view.get("stranded"):
        found.append("held up by stuck work")
    if turn := view.get("next_turn"):
        found.append(f"next turn {turn['id']}, from {turn.get('not_before') or 'now'}")
    elif view.get("repeat") and view.get("status") not in CLOSED:
        found.append(f"repeats {view['repeat']}")
    return found
