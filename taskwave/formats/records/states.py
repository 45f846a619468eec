"""A status as people write it in a list or a table: a word, a sign, or both."""

import re

from taskwave.formats import values
from taskwave.formats.field_names import folded

OPEN_SIGNS = "⬜☐🔲🔳⚪🚧⏳🔄🔜"
DONE_SIGNS = "✅✔✓☑☒"

_MORE_WORDS = {
    "open": """waiting planned planning unstarted notdone incomplete triage next later wip ongoing indevelopment
        selectedfordevelopment readyfordev drafted contexted reopened failed needsinput scheduled no false""",
    "done": "shipped released merged implemented fixed yes true x",
    "review": "codereview",
    "paused": "someday icebox",
    "cancelled": "deleted removed duplicate rejected declined notplanned outofscope notneeded nolongerneeded notdoing",
}
_WORDS = {word: status for status, words in _MORE_WORDS.items() for word in words.split()}
# What follows the status, as in "Done (PR #2)" and "Done - 2027-01-05".
_REMARK = re.compile(r"(?<=\S)\s*(?:\(|\s[-\u2013\u2014]\s|\s(?:on\s)?\d{4}-).*", re.DOTALL)
# A remark that contradicts "done", as in "Done (needs testing)".
_RESERVATION = re.compile(
    r"\b(?:needs|pending|awaiting|partial(?:ly)?|partly|mostly|except|but|un(?:tested|verified)|(?<!-)only"
    r"|not (?:yet|tested|verified|reviewed|merged|deployed))\b",
    re.IGNORECASE,
)


def status_in(written: str) -> str | None:
    """Return a word that `values.set_status` knows, or None if the text is no status. Words count more than signs."""
    word = folded(_REMARK.sub("", written))
    if values.state_of(_WORDS.get(word, word)) == "done" and _RESERVATION.search(written):
        return None
    if values.state_of(word):
        return word
    if any(map(str.isalpha, word)):
        return _WORDS.get(word)
    if any(sign in written for sign in OPEN_SIGNS) or "[ ]" in written:
        return "open"
    if any(sign in written for sign in DONE_SIGNS):
        return "done"
    return None
