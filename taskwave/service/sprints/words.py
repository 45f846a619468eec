"""A sprint in words, for people."""

from taskwave.service.sprints.types import SprintView


def standing(sprint: SprintView) -> str:
    """Its phase, dates and figures in one line."""
    total, unit = sprint["done"] + sprint["remaining"], sprint["unit"]
    parts = [sprint["phase"], f"{sprint['start']} to {sprint['end']}", f"{sprint['done']:g} of {total:g} {unit} done"]
    if added := sprint.get("added"):
        parts.append(f"{added:g} added later")
    if dropped := sprint.get("dropped"):
        parts.append(f"{dropped:g} dropped")
    return ", ".join(parts)
