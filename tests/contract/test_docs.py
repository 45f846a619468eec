"""The manual's links lead somewhere, its Python runs, and its commands exist."""

import re
import shlex
import subprocess
import sys

import click
import pytest
from markdown_it import MarkdownIt

from taskwave.cli import main
from tests.support import ROOT

PAGES = {
    path: MarkdownIt("gfm-like", {"linkify": False}).parse(path.read_text(encoding="utf-8"))
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


def inline(page):
    return [child for token in PAGES[page] for child in token.children or ()]


def fences(page, *languages):
    return [token.content for token in PAGES[page] if token.type == "fence" and token.info in languages]


def anchors(page):
    tokens = PAGES[page]
    headings = [tokens[n + 1].content for n, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = [token.attrs.get("href") or token.attrs.get("src") for token in inline(page)]
    found = [target.partition("#") for target in targets if target and "://" not in target]
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in found]


def test_every_link_leads_somewhere():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    assert set(PAGES) - {target for target, _ in links(ROOT / "README.md")} == {ROOT / "README.md"}


@pytest.mark.parametrize(
    "code",
    [pytest.param(code, id=f"{page.stem}-{n}") for page in PAGES for n, code in enumerate(fences(page, "python"), 1)],
)
def test_python_examples_run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


def unknown_words(line):
    """The command, or the flags, of a line that the command line does not have."""
    words = shlex.split(line, comments=True)
    command, context = main, click.Context(main)
    while isinstance(command, click.Group) and words and re.fullmatch("[a-z]+", words[0]):
        if (command := command.get_command(context, words[0])) is None:
            return words[:1]
        del words[0]
    flags = {"--help", *(name for option in command.params for name in (*option.opts, *option.secondary_opts))}
    own = re.split(r" (?:--|\||&&|>) ", " ".join(word if " " not in word else "TEXT" for word in words) + " ")[0]
    return [flag for flag in re.findall(r"(?<![\w-])--[a-z][\w-]*", own) if flag not in flags]


def test_the_check_of_commands_sees_a_wrong_one():
    assert unknown_words("stats") == ["stats"]
    assert unknown_words("workflow start feature --jsno") == ["--jsno"]
    assert unknown_words("run --workers 2 -- agent --yes") == []


def test_the_commands_and_flags_that_are_shown_exist():
    lines = [
        (page.name, found[1])
        for page in PAGES
        for text in [*fences(page, "sh"), *(token.content for token in inline(page) if token.type == "code_inline")]
        for found in re.finditer(r"(?:^|&& |bin/)taskwave (.*)", text.replace("\\\n", " "), re.MULTILINE)
    ]
    assert len(lines) > 20
    assert [(name, line, wrong) for name, line in lines if (wrong := unknown_words(line))] == []
