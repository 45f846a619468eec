import ast
import json
import re
import shlex
from pathlib import Path

import click
import pytest

import taskwave
from taskwave import tools
from taskwave.cli import main, wording
from taskwave.cli.wording import for_people, word
from taskwave.model.advice import Advice, Call, Hint, Use
from tests.support import cli

# `undo` is also a command. After `taskwave call`, a tool's name is part of a command.
TOOL_NAME = re.compile(rf"(?<!taskwave call )\b({'|'.join(name for name in tools.ALL if name != 'undo')})\b")


@pytest.mark.parametrize(
    ("step", "command"),
    [
        (Call("update_task", id="tw-1", action="retry"), "act tw-1 retry"),
        (Call("update_task", id="tw-1", action="ask", note="$HOME; or?"), "act tw-1 ask '$HOME; or?'"),
        (Call("update_task", id="tw-1", budget=4), "edit tw-1 --budget 4"),
        (Call("update_task", id="tw-1", review=False), """call update_task '{"id":"tw-1","review":false}'"""),
        (Call("claim_task", id="tw-3", takeover=True), "claim tw-3 --takeover"),
        (Call("claim_task", id=None, goal="tw-1", takeover=False), "claim --goal tw-1"),
        (
            Call("query_tasks", assignee="a b", status=["ready", "active"]),
            "list --status ready --status active --assignee 'a b'",
        ),
        (Call("query_tasks", ids=["tw-2"], history=True), "show tw-2 --history"),
        (Call("query_tasks", ids=["tw-2", "tw-3"]), """call query_tasks '{"ids":["tw-2","tw-3"]}'"""),
        (Call("get_overview", since=0), "log --since 0"),
        (Call("manage_agents", action="register", name="-x", skills=["go"]), "agents register --skills go -- -x"),
        (Use("finish_task"), "done ID"),
        (Use("update_task"), "edit ID"),
        (Use("update_task", id="tw-1", action=("approve", "reject")), "act tw-1 approve or taskwave act tw-1 reject"),
        (Use("update_task", id="tw-1", action=("a", "b", "c")), "act tw-1 ACTION (ACTION is one of: a, b, c)"),
        (Hint("skip", "action skip", id="tw-1"), "act tw-1 skip"),
    ],
)
def test_a_step_becomes_a_command(step, command):
    assert word(step) == f"taskwave {command}"


def test_words_outside_a_step_are_left_alone():
    title = 'Fix update_task {"id":"tw-1","action":"retry"}'
    assert for_people(title) == title
    assert for_people(Advice(title, ": ", Hint("unknown", "its own text"))) == f"{title}: its own text"


def test_every_listed_command_and_flag_exists():
    context = click.Context(main)
    assert wording._COMMANDS.keys() <= set(tools.ALL)
    for listed in (each for commands in wording._COMMANDS.values() for each in commands):
        command = main
        for name in listed.words.split():
            command = command.get_command(context, name)
        flags = {flag for parameter in command.params for flag in parameter.opts}
        assert {wording._flag(name) for name in listed.options.split()} <= flags, listed


def test_every_hint_in_the_source_is_worded_from_the_facts_that_it_has():
    # These reach only a model, or `taskwave call`, which prints the reply as it is.
    for_models = {"confirm_call", "make_call", "import_text", "next_page"}
    topics = set()
    for path in Path(taskwave.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if "Hint(" in source else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Hint":
                topic = node.args[0].value
                topics.add(topic)
                used = re.findall(r"\{(\w+)\}", wording._HINTS.get(topic, ""))
                assert set(used) <= {keyword.arg for keyword in node.keywords}, topic
    assert topics - for_models == wording._HINTS.keys() | wording._HINT_FUNCTIONS.keys()


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        (["status"], "Start with taskwave add or taskwave import"),
        (["add A", "show 9"], "taskwave list"),
        (["add A", "add B --after 9"], "taskwave list"),
        (["add A", "show login"], "taskwave search"),
        (["add A", "export --goal login"], "taskwave search"),
        (["add A", "claim 1", "claim 1"], "taskwave claim tw-1 --takeover"),
        (["add A", "claim 1 --agent ada", "done 1"], "--token"),
        (["add A", "claim 1", "done 1 --token 99"], "taskwave claim"),
        (["add A", "claim 1", "add B --parent 1"], "taskwave call decompose_task"),
        (["add A", "claim --agent ada", "claim --agent ada"], "taskwave claim tw-1 --takeover"),
        (["add A", "claim --takeover"], "taskwave status"),
        (["add A", "add B --after 1", "claim 2"], "taskwave claim --goal"),
        (["add A", "act 1 retry"], "taskwave act tw-1 ACTION"),
        (["add A", "act 1 start"], "taskwave claim"),
        (["add A", "act 1 ask"], "taskwave act tw-1 ask"),
        (["add A", "act 1 pause", "claim"], "taskwave act tw-1 resume"),
        (["add A", "act 1 ask Why", "status"], "taskwave act tw-1 resume"),
        (["add A --review", "done 1", "status"], "taskwave approve tw-1"),
        (["add A --criterion works", "done 1"], "--proof"),
        (["add A", "add B --after 1", "done 1 --outcome failed"], "taskwave act tw-1 retry"),
        (["add A", "add B --after 1", "act 1 cancel", "plan"], "taskwave act tw-1 reopen"),
        (["add A", "act 1 pause", "undo 1"], "taskwave edit"),
        (["add A", "call undo"], "taskwave status"),
        (["add A", "agents assign"], "taskwave agents register ada"),
        (["agents register ada", "agents recommend"], "--include-waiting"),
        (["add A --assignee ada", "agents register ada", "agents remove ada"], "taskwave list"),
        (["workflow start release"], "Add version=VALUE"),
    ],
)
def test_a_person_is_told_commands_and_never_tools(commands, expected):
    for command in commands:
        printed = cli(*shlex.split(command)).output
        assert not TOOL_NAME.search(printed), printed
    assert expected in printed


def test_the_command_in_an_error_works_and_json_keeps_the_models_wording():
    cli("add", "A")
    cli("claim", 1, "--agent", "ada")
    message = json.loads(cli("claim", 1, "--json").stdout)["error"]["message"]
    assert 'claim_task {"id":"tw-1","takeover":true}' in message
    offered = cli("claim", 1).stderr.rpartition(": taskwave ")[2].rstrip(".\n")
    assert cli(*shlex.split(offered)).exit_code == 0
