"""Keeping keys and this machine's paths off the branch. The store keeps its own text as it is."""

import os
import re
from pathlib import Path
from typing import Any

from taskwave.llm import keys
from taskwave.model.limits import TITLE_CHARS
from taskwave.model.task import Json
from taskwave.model.text import clip
from taskwave.service.sharing import rules
from taskwave.service.sharing.branch import files

_HIDDEN = "[hidden]"
_KEY_SHAPES = re.compile(
    r"""(?<![\w-])(?: sk-(?=[\w-]*[0-9])(?=[\w-]*[A-Za-z0-9]{20})[\w-]+
                    | [sr]k_live_\w{16,} | gh[pousr]_\w{30,} | github_pat_\w{30,} | glpat-[\w-]{20,}
                    | xox[abprs]-[\w-]{20,} | AKIA[A-Z0-9]{16} | AIza[\w-]{35} )
      | -----BEGIN[A-Z ]{1,30}PRIVATE[ ]KEY-----[\w\s+/=:,]*(?:-----END[A-Z ]{1,30}PRIVATE[ ]KEY-----)?""",
    re.VERBOSE | re.ASCII,
)
_URL_PASSWORD = re.compile(r"(://[^\s/:@]{0,200}:)[^\s/@]{1,500}(?=@)")
_ABSOLUTE = re.compile(r"file://|/|\\\\|[A-Za-z]:[\\/]|~[\\/]")


class Privacy:
    """Takes private text out of documents, and puts it back where a merge has left that text alone."""

    def __init__(self, root: Path) -> None:
        self._keys = keys.in_environment()
        self._folders = [
            (re.compile(rf"(?<![\w.~-]){re.escape(str(folder))}(?![\w-]|\.\w)"), short)
            for folder, short in ((root, "."), (Path(os.path.expanduser("~")), "~"))
            if folder != folder.parent
        ]

    def public(self, document: Json, originals: dict[str, str] | None = None) -> Json:
        """A task's document as others may see it. `originals` is filled with each changed text's former value."""
        originals = {} if originals is None else originals
        found = {name: self.clean(value, originals, paths=name in rules.PATHS) for name, value in document.items()}
        if not originals:
            return document
        found["title"] = clip(found["title"], TITLE_CHARS)
        if "tags" in found:
            found["tags"] = list(dict.fromkeys(found["tags"]))
        return files.tidy(found)

    def clean(self, value: Any, originals: dict[str, str], *, paths: bool = False) -> Any:
        """Clean every text inside a value. With `paths`, a text that is an absolute path keeps only its last name."""
        if isinstance(value, dict):
            return {
                self.clean(name, originals): self.clean(inner, originals, paths=paths or name == "artifacts")
                for name, inner in value.items()
            }
        if isinstance(value, list | tuple):
            return [self.clean(inner, originals, paths=paths) for inner in value]
        if not isinstance(value, str):
            return value
        text = self._clean_text(value)
        if paths and _ABSOLUTE.match(text):
            text = "[elsewhere]/" + re.split(r"[\\/]", text.rstrip("\\/"))[-1]
        if text != value:
            originals[text] = value
        return text

    def _clean_text(self, text: str) -> str:
        for key in self._keys:
            text = text.replace(key, _HIDDEN)
        text = _KEY_SHAPES.sub(_HIDDEN, text)
        if "/" in text or "\\" in text:
            text = _URL_PASSWORD.sub(rf"\1{_HIDDEN}", text)
            for folder, short in self._folders:
                text = folder.sub(short, text)
        return text


def replaced(value: Any, change: Any) -> Any:
    """A copy of a value in which the function `change` was applied to every text."""
    if isinstance(value, dict):
        return {change(name): replaced(inner, change) for name, inner in value.items()}
    if isinstance(value, list):
        return [replaced(inner, change) for inner in value]
    return change(value) if isinstance(value, str) else value
