"""Programs written for release 3022c86 keep working.

released/3022c86.json is what released/surface.py found in that release. It is never edited or made again.
If a test here fails, put back what went missing.
"""

import hashlib
import json
from pathlib import Path

import click
import pytest

from taskwave import tools
from taskwave.cli import main
from tests.contract.released import surface
from tests.support import ROOT

FROZEN = Path(__file__).parent / "released" / "3022c86.json"
SHA256 = "33e89a81869ebf2d7bad7534ef078abf69a80234243ef70301f86bf24173728b"
RELEASED = json.loads(FROZEN.read_text(encoding="utf-8"))


def lost(today):
    return sorted(set(RELEASED["offers"]) - set(today["offers"]))


def newly_required(today):
    return [
        f"{owner} requires {name}"
        for owner, before in RELEASED["requires"].items()
        for name in today["requires"].get(owner, ())
        if name not in before
    ]


def test_the_frozen_file_is_as_it_was_released():
    # Read as text, so that a checkout with CRLF line ends has the same sum.
    assert hashlib.sha256(FROZEN.read_text(encoding="utf-8").encode()).hexdigest() == SHA256


def test_no_script_names_the_frozen_file():
    scripts = [*(ROOT / "scripts").glob("*.py"), *(ROOT / ".ci").glob("*")]
    assert scripts
    assert [path.name for path in scripts if path.is_file() and FROZEN.stem in path.read_text(encoding="utf-8")] == []


def test_nothing_that_was_released_is_gone(todays_surface):
    assert lost(todays_surface) == []


def test_callers_need_give_nothing_new(todays_surface):
    assert newly_required(todays_surface) == []


@pytest.fixture
def changed_by():
    """Describe the tools and commands before and after a change, and return what it would break."""

    def described():
        found = surface.Surface()
        surface.add_tools(found)
        surface.add_command(found, "command taskwave", main)
        return vars(found)

    def compare(change):
        before = lost(described())
        change()
        after = described()
        return [line for line in lost(after) if line not in before] + newly_required(after)

    return compare


def test_a_removed_tool_is_seen(changed_by, monkeypatch):
    fewer = tuple(name for name in tools.ALL if name != "undo")
    assert "tool undo.change takes integer" in changed_by(lambda: monkeypatch.setattr(tools, "ALL", fewer))


def test_a_removed_flag_and_a_new_required_one_are_seen(changed_by, monkeypatch):
    show = main.get_command(click.Context(main), "show")
    renamed = [*(each for each in show.params if "--history" not in each.opts), click.Option(["--past"], required=True)]
    assert changed_by(lambda: monkeypatch.setattr(show, "params", renamed)) == [
        "command taskwave show --history is a switch",
        "command taskwave show requires --past",
    ]


def test_a_removed_reply_field_is_seen(scenario_replies):
    found = surface.Surface()
    for name, reply in scenario_replies:
        surface.add_reply(found, f"{name}: reply", {key: value for key, value in reply.items() if key != "token"})
    assert [line for line in lost(vars(found)) if line.startswith("claim_task: ")] == [
        "claim_task: reply.token is number"
    ]
