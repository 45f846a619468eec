import shlex
from typing import get_args

import pytest

from taskwave.cli import COMMANDS, SECTIONS
from taskwave.model.status import UpdateAction
from tests.support import cli


@pytest.mark.parametrize(
    ("typed", "step"),
    [
        ("redo", "taskwave undo CHANGE"),
        ("review", "taskwave list --status review"),
        ("pin 1 text", "taskwave edit ID --pin"),
        ("link 1 2", "--add-after"),
        ("edit 1 --status done", "taskwave claim, done or act"),
        ("add x --assign sam", "Did you mean --assignee?"),
        ("add x --priorty low", "Did you mean --priority?"),
        ("list --zzz", "list --help lists the flags"),
        ("next --tag ui", "taskwave list --status ready --tag"),
        ("merge 2 1", "taskwave act ID merge --into ID"),
        ("claim 1 2", "one task at a time"),
        ("approve", "--status review"),
        ("agents add sam", "register"),
        ("edit 3-5 -p low", "3,4,5"),
        ("add x --estimate 1d", "give hours"),
    ],
)
def test_a_wrong_guess_is_told_what_to_type(typed, step):
    done = cli(*shlex.split(typed))
    assert done.exit_code and step in done.output


@pytest.mark.parametrize("typed", ["merge 2 1", "merge 2 --into 1", "2 merge 1", "2 merge into 1"])
def test_the_advice_for_a_misspoken_merge_can_be_run(local, typed):
    local.add(a={}, b={})
    advised = cli("act", *typed.split()).output.rpartition("taskwave ")[2]
    assert "Merged into tw-1" in cli(*shlex.split(advised)).output
    assert local.get(2)["merged_into"] == "tw-1"


def test_list_takes_a_goal_and_add_takes_tags(local):
    local.add(a={}, b={})
    cli("add", "Below", "--parent", "2", "--tags", "ui,bug")
    assert local.get(3)["tags"] == ["ui", "bug"]
    listed = cli("list", "2").output
    assert "Below" in listed and "tw-1" not in listed


def test_help_is_grouped_and_cuts_no_sentence():
    shown = cli("help").output
    assert all(f"\n{title}:\n" in shown for title in SECTIONS)
    assert all(shown.count(f"\n  {name} ") == 1 for name in COMMANDS)
    assert "..." not in shown.partition("\n")[2]
    assert all(f"\n  {action} " in cli("help", "act").output for action in get_args(UpdateAction))
