"""The ways in which an English request can be read. Which reading is meant depends on the plan's tasks."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from taskwave.model.language.phrases import FORMS, SLOTS
from taskwave.model.text import one_line

# Actions that only read, and so are all that a question can ask for.
READS = frozenset({"overview", "next", "list", "search", "show", "history", "schedule"})

_OPENING = re.compile(
    r"(?:(?:please|pls|kindly|ok|okay|hey|hi|so|now|just|also|actually|and|then|yes|alright|taskwave|go ahead and"
    r"|(?:can|could|would|will) (?:you|we)|let's|lets|let us|(?:i|we) (?:want|need|would like)(?: you)? to"
    r"|(?:i|we)'d like(?: you)? to|(?:we|you) (?:should|can|must|have to)|i think|looks like|time to)[,!]? )*",
    re.IGNORECASE,
)
_CLOSING = re.compile(
    r"(?:,? (?:please|pls|thanks|thank you|for now|for me|right now|for the moment|for a bit|for a while)|[ .!?])*$",
    re.IGNORECASE,
)
_POLITE = re.compile(r"\b(?:can|could|would|will) (?:you|we)\b", re.IGNORECASE)
_QUESTION = re.compile(
    r"(?:is|are|was|were|has|have (?:we|you|i)|did|does|do (?:we|you|i)|should|shall|can i|what|why|who|whom|how|when"
    r"|where|which|whats|if|maybe|perhaps)\b",
    re.IGNORECASE,
)
_REFUSAL = re.compile(r"(?:don'?t|do not|never(?! mind)|no need to|not|no|stop trying)\b", re.IGNORECASE)
_MOST_SPLITS = 12


class Reading(NamedTuple):
    """One possible meaning of a request."""

    action: str
    weight: float  # how surely these words mean this action
    slots: dict[str, str]  # `task` and `other` are phrases that name tasks; the rest are values


def trimmed(sentence: str) -> str:
    """Remove polite words and punctuation from both ends of a sentence."""
    text = one_line(sentence).replace("\u2019", "'")
    opening = _OPENING.match(text)
    return _CLOSING.sub("", text[opening.end() if opening else 0 :], count=1)


def is_refusal(sentence: str) -> bool:
    """Whether the sentence starts with a negation, such as "don't"."""
    return bool(_REFUSAL.match(trimmed(sentence)))


def readings(sentence: str) -> list[Reading]:
    """Every way in which the sentence fits one of the known forms."""
    text = trimmed(sentence)
    asks = bool(_QUESTION.match(text)) or (sentence.rstrip().endswith("?") and not _POLITE.search(sentence))
    found = []
    for action, weight, form in FORMS:
        # In "ask about X: which one?" the question mark belongs to the note, so the request is not a question.
        relayed = action in ("ask", "note") and not _QUESTION.match(text)
        if asks and action not in READS and not relayed:
            continue
        for slots in islice(_matches(_pieces(form), text, 0), _MOST_SPLITS):
            if "note" in slots:
                slots["note"] = _as_written(slots["note"], sentence)
            found.append(Reading(action, weight, slots))
    return found


def _as_written(note: str, sentence: str) -> str:
    """Restore the end of a note, which `trimmed` may have cut. A note runs to the end of the sentence."""
    text = one_line(sentence)
    start = text.replace("\u2019", "'").rfind(note)
    return text[start:] if start >= 0 else note


@cache
def _pieces(form: str) -> tuple[str, ...]:
    """Split a form into pattern, slot name, pattern and so on. It starts and ends with a pattern."""
    return tuple(re.split(r"\{([a-z]+)\}", form))


def _matches(pieces: tuple[str, ...], text: str, start: int) -> Iterator[dict[str, str]]:
    """Every way to fill the slots. "assign move to cloud to ada" can be split at either "to"."""
    if len(pieces) == 1:
        if _pattern(pieces[0]).fullmatch(text, start):
            yield {}
        return
    if not (opening := _pattern(pieces[0]).match(text, start)):
        return
    name, rest = pieces[1], pieces[2:]
    ends = [len(text)] if rest == ("",) else (found.start() for found in _pattern(f"(?={rest[0]})").finditer(text))
    for end in islice((end for end in ends if end > opening.end()), _MOST_SPLITS):
        value = text[opening.end() : end].strip()
        if value and _pattern(SLOTS.get(name, ".+")).fullmatch(value):
            for others in _matches(rest, text, end):
                yield {name: _unquoted(value), **others}


@cache
def _pattern(source: str) -> re.Pattern[str]:
    return re.compile(source, re.IGNORECASE)


def _unquoted(value: str) -> str:
    quoted = len(value) > 2 and value[0] + value[-1] in ('""', "''", "\u201c\u201d", "``")
    return value[1:-1].strip() or value if quoted else value
