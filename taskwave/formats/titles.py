"""Compare the titles of lines: whether they are the same, lightly reworded, or similar."""

import re
from difflib import SequenceMatcher

# What is left of a heading that has only a number, such as "Phase 2".
NUMBER_ONLY = "#"

_KINDS = "task|step|phase|story|epic|part|stage|milestone|section"
_LABEL = re.compile(rf"(?:(?:{_KINDS}) #?\d+[a-z]?(?:\.\d+)*(?:$| ?[:.)\u2013\u2014-]+(?!\d) ?| )|\d+[.):] )")
_OUTLINE_NUMBER = re.compile(r"\d+(?:\.[1-9]\d*)+\.? (?=[A-Z])")
_PROGRESS_WORDS = r"(?:nearly |almost |not )?(?:done|completed?|finished|started)|in progress|wip|todo|\d+/\d+|\d+%"
_PROGRESS = re.compile(rf" ?(?:[(\[](?:{_PROGRESS_WORDS})[)\]]| [\u2013\u2014-] (?:{_PROGRESS_WORDS}))$")
_PICTURES = re.compile("[\u2300-\u23ff\u2600-\u27bf\u2b00-\u2bff\ufe0f\U0001f300-\U0001faff]")
_ARTICLES = re.compile(r" (?:the|an?)(?= )")
_WORD = re.compile(r"[\u3040-\u9fff]|[^\W\u3040-\u9fff]+")


def name_of(title: str, group: bool) -> str:
    """Return what a title says about the work. Two titles with one name differ only in numbering or in style.

    A heading may also gain or lose a picture, or a remark on its progress such as "(done)".
    """
    text = title.replace("**", "").replace("`", "")
    if group:
        text = _PICTURES.sub("", text).strip()
        text = text[number.end() :] if (number := _OUTLINE_NUMBER.match(text)) else text
    text = " ".join(text.casefold().split()).rstrip(".:!")
    if group:
        text = _PROGRESS.sub("", text)
    if label := _LABEL.match(text):
        text = text[label.end() :] or (NUMBER_ONLY if group else text)
    return _ARTICLES.sub("", f" {text}")[1:] or title


def alike(a: str, b: str) -> bool:
    """Whether two titles are equal or similar."""
    return a == b or SequenceMatcher(None, a[:200], b[:200]).ratio() >= 0.6


def reworded(a: str, b: str) -> bool:
    """Whether words were only added, only dropped, or respelt. A different word or number means a different task."""
    old, new = (_WORD.findall(title[:300].casefold()) for title in (a, b))
    fewer, more = sorted((old, new), key=len)
    if len(fewer) == len(more):
        return bool(old) and all(x == y or _respelt(x, y) for x, y in zip(old, new, strict=True))
    rest = iter(more)
    return len(fewer) > 1 and all(word in rest for word in fewer)


def _respelt(a: str, b: str) -> bool:
    return (a + b).isalpha() and a[0] == b[0] and SequenceMatcher(None, a, b).ratio() >= 0.8
