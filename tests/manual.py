"""The examples on a page of the manual."""

import re

from tests.support import ROOT


def _text(page):
    return (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")


def fences(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", _text(page), re.MULTILINE | re.DOTALL)


def rows(page, heading):
    """The table whose first column has this heading, with each cell as the list of its code spans."""
    (table,) = re.findall(rf"^\| {heading} \|.*\n\| ---.*\n((?:\|.*\n)+)", _text(page), re.MULTILINE)
    return [[re.findall("`(.*?)`", cell) for cell in line.split("|")[1:-1]] for line in table.splitlines()]
