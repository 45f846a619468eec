"""Separate a model's answer from the reasoning that some models write into the same text."""

import json
import re

_NAMES = "think|thinking|thought|reasoning|reflection|scratchpad|seed:think"
_OPENS = rf"<(?:{_NAMES})>|\[THINK\]|◁think▷|<\|channel\|>analysis"
_CLOSES = rf"</(?:{_NAMES})>|\[/THINK\]|◁/think▷|<\|channel\|>final"
_END = re.compile(_CLOSES, re.IGNORECASE)
_MARK = re.compile(rf'(?P<opens>{_OPENS})|(?P<closes>{_CLOSES})|\{{\s*"', re.IGNORECASE)
_DECODER = json.JSONDecoder(strict=False)


def without_reasoning(text: str) -> str:
    """Remove blocks such as <think>...</think>. A tag inside a JSON object is part of the answer, and stays."""
    kept: list[str] = []
    start = position = 0
    while mark := _MARK.search(text, position):
        if mark["opens"]:
            kept.append(text[start : mark.start()])
            end = _END.search(text, mark.end())
            start = position = end.end() if end else len(text)
        elif mark["closes"]:
            # Some servers put the opening tag in the prompt, so all the text before this one is reasoning.
            kept.clear()
            start = position = mark.end()
        else:
            position = _after_json(text, mark.start())
    return "".join(kept) + text[start:]


def _after_json(text: str, start: int) -> int:
    try:
        return _DECODER.raw_decode(text, start)[1]
    except json.JSONDecodeError:
        return start + 1
    except (ValueError, RecursionError):
        # Too deep or too large to be read. Go on at the next tag, not at each of its nested objects.
        end = _END.search(text, start)
        return end.start() if end else len(text)
