"""How well a phrase such as "the login work" names a task, by its words alone."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

_ID = re.compile(r"(?<![\w-])(?:#?tw[-_ ]?|#|task )([0-9]{1,15})(?![\w.])", re.IGNORECASE)
# Scripts without spaces are compared a character at a time, and "1.4" or "c++" is one word.
_WORD = re.compile(r"[\u3040-\u30ff\u3400-\u9fff]|\d+(?:\.\d+)+|[^\W_\u3040-\u30ff\u3400-\u9fff]+[+#]*")
_ENDING = re.compile(r"(?<=[a-z]{3})(?:ations?|ments?|ing|ed|es|e|(?<!s)s|ies|y)$")
_FILLER = re.compile(
    "the|an?|my|our|your|this|that|these|those|its?|of|on|for|to|in|with|about|at|from|and|s|work|working|tasks?"
    "|ticket|item|step|goal|job|stuff|things?|one|part|whole|all|everything|again|now|too"
)
_GROUP = re.compile(r"\b(?:work|stuff|whole|all|everything|goal)\b", re.IGNORECASE)
# Words that make a request conditional or negative. They lower the score, unless the title has them too.
_HEDGE = re.compile(
    "not|t|never|no|except|but|unless|if|when|once|after|before|until|almost|nearly|half|partly|mostly|or|maybe"
)
_IN_CONTEXT = 0.85  # a word found only in an ancestor's title or a tag
_HEDGED = 0.5


class Phrase(NamedTuple):
    words: tuple[str, ...]  # without ids and filler
    ids: tuple[int, ...]
    all_words: tuple[str, ...]  # with the ids' numbers, which a title may hold too
    means_group: bool  # as "the login work" does


class Match(NamedTuple):
    cover: float  # how much of the phrase the task accounts for
    score: float  # lower again where the title says more than the phrase
    exact: bool = False


def _split(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not "\u0300" <= c <= "\u036f")
    return _WORD.findall(unicodedata.normalize("NFC", plain))


def words(text: str) -> tuple[str, ...]:
    """The distinct words of a text, in lower case, without accents or filler words."""
    return tuple(dict.fromkeys(word for word in _split(text) if not _FILLER.fullmatch(word)))


def phrase(text: str) -> Phrase:
    """Split a phrase into the ids and the words that it contains."""
    rest, ids = words(_ID.sub(" ", text)), [int(found) for found in _ID.findall(text)]
    if not ids and re.fullmatch("[0-9]{1,15}", number := " ".join(rest)):
        rest, ids = (), [int(number)]
    return Phrase(rest, tuple(dict.fromkeys(ids)), words(text), bool(_GROUP.search(text)))


def stem(word: str) -> str:
    """Remove a common English ending, such as "ing" or "s"."""
    return _ENDING.sub("", word)


@lru_cache(maxsize=65_536)
def _alike(said: str, written: str) -> float:
    """How alike two words are, from 0 to 1, allowing for endings, abbreviations and typing errors."""
    if said == written or stem(said) == stem(written):
        return 1
    if not (said.isalpha() and written.isalpha()):
        return 0  # "1.4" is not a typing error for "1.5"
    short, long = sorted((stem(said), stem(written)), key=len)
    if len(short) >= 3 and long.startswith(short):
        return 0.85 if len(short) > 3 or said.endswith("s") else 0.7
    # The first letter must agree, or "enable" would pass for "disable" and "import" for "export".
    if len(said) >= 5 and said[0] == written[0] and abs(len(said) - len(written)) <= 1:
        swapped = sorted(said) == sorted(written)
        return 0.85 if SequenceMatcher(None, said, written).ratio() >= (0.8 if swapped else 0.84) else 0
    return 0


def _best(word: str, among: Iterable[str]) -> float:
    return max((_alike(word, other) for other in among), default=0)


def _joined(parts: Sequence[str], others: Sequence[str]) -> list[str]:
    """Join two neighbouring words, such as "sign up", where `others` has them as one word."""
    found: list[str] = []
    for part in parts:
        if found and found[-1] + part in others:
            found[-1] += part
        else:
            found.append(part)
    return found


def match(said: Sequence[str], title: Sequence[str], context: Sequence[str] = ()) -> Match | None:
    """Score how well a phrase names a task. Returns None if none of its words is in the title.

    All three arguments come from `words`. `context` holds the words of the task's tags and ancestors.
    """
    said, title = _joined(said, title), _joined(title, said)
    own = [_best(word, title) for word in said]
    if not any(own):
        return None
    found = [score or _IN_CONTEXT * _best(word, context) for word, score in zip(said, own, strict=True)]
    cover = sum(found) / len(found)
    if any(_HEDGE.fullmatch(word) and word not in title for word in said):
        cover = min(cover, _HEDGED)
    share = sum(_best(word, said) > 0 for word in title) / len(title)
    return Match(cover, cover**1.5 * (0.8 + 0.2 * share), min(own) == 1 and share == 1)
