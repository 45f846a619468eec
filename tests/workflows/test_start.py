import itertools
import json
import random

import pytest

from taskwave import TaskwaveError, tools
from taskwave.tools.tool import Caller
from tests.support import cli


def write(desk, source, name="mine.yaml", encoding="utf-8"):
    path = desk.folder / ".taskwave" / "workflows" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(source.encode(encoding))
    return path


def start(desk, source, **parameters):
    write(desk, source)
    return desk.start_workflow(name="mine", parameters=parameters)


def waves(desk, goal):
    """Do all ready work, a wave at a time, and return the titles."""
    found = []
    while ready := desk.query_tasks(goal=goal, status="ready").get("tasks"):
        found.append(sorted(task["title"] for task in ready))
        for task in ready:
            if desk.get(task["id"])["status"] == "ready":
                desk.finish_task(id=task["id"], outcome="review")
                desk.act(task["id"], "approve")
    return found


def test_starting_is_one_change_that_one_undo_takes_back(tw):
    reply = tw.start_workflow(name="bugfix", parameters={"bug": "Login loops", "severity": "HIGH"}, agent="ada")
    keys = {step["id"]: step["key"] for step in reply["steps"]}
    assert (reply["change"], reply["goal"], reply["ids"]) == (1, "tw-1", list(keys))
    assert [keys[task] for task in reply["ready"]] == ["reproduce"]
    assert [keys[task] for task in reply["skipped"]] == ["contain", "bisect", "postmortem"]
    assert (tw.get(1)["title"], tw.get(1)["priority"]) == ("Fix: Login loops", "high")
    tw.undo(change=1)
    assert set(tw.statuses().values()) == {"cancelled"}


SHIPPED = {
    "feature": {"feature": ["X"], "spike": [True, False], "docs": [True, False]},
    "bugfix": {"bug": ["X"], "severity": ["critical", "low"], "regression": [True, False]},
    "release": {"version": ["X"], "breaking": [True, False], "announce": [True, False]},
}


@pytest.mark.parametrize("name", SHIPPED)
def test_every_path_through_a_shipped_workflow_reaches_its_goal(local, name):
    paths = set()
    for values in itertools.product(*SHIPPED[name].values()):
        reply = local.start_workflow(name=name, parameters=dict(zip(SHIPPED[name], values, strict=True)))
        paths.add(str(waves(local, reply["goal"])))
        assert local.get(reply["goal"])["status"] == "done"
        assert "warnings" not in reply
    assert len(paths) == 4


def test_steps_keep_their_order_across_untaken_ones(local):
    source = """
title: g
steps:
  - a
  - {title: b, when: no}
  - {title: c, when: no, steps: [d, {title: e, key: e}]}
  - {title: f, parallel: [{title: g, when: no}]}
  - h
"""
    reply = start(local, source)
    assert len(reply["skipped"]) == 6
    assert waves(local, 1) == [["a"], ["h"]]


def test_a_link_into_an_untaken_group_waits_for_what_that_group_waited_for(local):
    source = """
title: g
parallel:
  - {title: line, steps: [a, {title: b, when: no, steps: [{title: c, key: c}]}]}
  - {title: d, depends_on: c}
"""
    start(local, source)
    assert waves(local, 1) == [["a"], ["d"]]


def test_parallel_branches_join_on_all(local):
    reply = start(local, "title: g\nsteps:\n  - {title: both, parallel: [a, {title: b, steps: [b1, b2]}]}\n  - c")
    assert "warnings" not in reply
    assert waves(local, 1) == [["a", "b1"], ["b2"], ["c"]]
    assert "warnings" not in start(local, "title: flat\nparallel: [a, b]")


def test_under_join_any_the_first_done_skips_the_others(tw):
    start(tw, "title: g\nsteps:\n  - {title: race, join: any, parallel: [a, b, {title: c, steps: [c1, c2]}]}\n  - d")
    slow = tw.claim_task(id=6, agent="slow")["token"]
    tw.finish_task(id=3, outcome="failed")
    assert tw.finish_task(id=4)["unblocked"] == ["tw-8"]
    assert [tw.statuses()[title] for title in ("race", "a", "b", "c", "c1", "c2")] == [
        *("done", "skipped", "done"),
        *["skipped"] * 3,
    ]
    tw.refused("stale_token", "finish_task", id=6, token=slow)


def test_a_failed_branch_strands_the_join_only_once_no_other_is_left(tw):
    def stuck():
        found = [{c["id"]: c["strands"] for c in call()["stuck"]} for call in (tw.get_overview, tw.schedule_tasks)]
        assert found[0] == found[1]
        return found[0]

    start(tw, "title: g\nsteps:\n  - {title: race, join: any, parallel: [a, {title: b, steps: [b1, b2]}]}\n  - d")
    assert tw.finish_task(id=5, outcome="failed")["stranded"] == ["tw-4", "tw-6"]
    ahead = tw.schedule_tasks(workers=1)
    assert (stuck(), ahead["critical_path"]["ids"], ahead["forecast"]["minutes"]) == ({"tw-5": 2}, ["tw-3", "tw-7"], 60)

    assert tw.finish_task(id=3, outcome="failed")["stranded"] == ["tw-1", "tw-2", "tw-7"]
    assert (stuck(), tw.get_overview()["state"]) == ({"tw-5": 5, "tw-3": 3}, "deadlocked")


def test_a_group_passes_its_assignee_down_unless_a_step_has_its_own(local):
    source = "title: g\nassignee: ada\nsteps: [a, {title: b, assignee: bob, steps: [c]}, {title: d, assignee: ''}]"
    assert [step.get("assignee") for step in start(local, source)["steps"]] == ["ada", "ada", "bob", "bob", None]


def test_keys_that_look_like_ids_or_nothing_are_only_keys(local):
    local.add(other={})
    source = (
        "title: g\nparallel:\n  - {title: a, key: '0'}\n  - {title: b, key: tw-1, depends_on: '0'}\n"
        "  - {title: c, key: goal, depends_on: tw-1}"
    )
    assert waves(local, start(local, source)["goal"]) == [["a"], ["b"], ["c"]]


def test_a_goal_with_every_step_untaken_is_left_to_do(local):
    reply = start(local, "title: g\nsteps: [{title: a, when: no}]")
    assert (reply["ready"], "every step is skipped" in reply["warnings"][0]) == (["tw-1"], True)


def test_a_dry_run_and_a_listing_create_nothing(local):
    steps = local.start_workflow(name="Release.yaml", parameters='{"version": "1.10"}', dry_run="true")["steps"]
    assert steps[0] == {"key": "goal", "title": "Release 1.10", "status": "waiting"}
    assert steps[-1]["depends_on"] == ["check"]
    listed = local.start_workflow()["workflows"]
    assert [(each["name"], each["parameters"][0]["required"]) for each in listed] == [
        (n, True) for n in sorted(SHIPPED)
    ]
    assert list(local.folder.iterdir()) == []


def test_a_repeated_request_gets_the_first_reply(tw):
    call = {"name": "feature", "parameters": {"feature": "X"}, "request_id": "once"}
    assert tw.start_workflow(**call) == tw.start_workflow(**call)
    assert tw.query_tasks()["total"] == 9


def test_it_can_start_inside_a_task_that_the_caller_holds(local):
    local.add(epic={})
    token, call = local.claim_task()["token"], {"name": "feature", "parameters": {"feature": "X"}, "parent": 1}
    local.refused("already_claimed", "start_workflow", **call)
    assert local.get(local.start_workflow(**call, token=token)["goal"])["parent"] == "tw-1"


@pytest.mark.parametrize(
    ("code", "arguments", "words"),
    [
        ("not_found", {"name": "bugfx"}, 'nearest is "bugfix"'),
        ("not_found", {"name": "../workflows/mine"}, "no workflow"),
        ("invalid_input", {"parameters": {"bug": "x"}}, "name is required"),
        ("invalid_input", {"name": "bugfix", "bug": "x"}, 'go in "parameters"'),
        ("invalid_input", {"name": "bugfix", "parameters": {"bug": " "}}, "for bug (What goes wrong"),
        ("invalid_input", {"name": "bugfix", "parameters": {"bgu": "x"}}, 'Did you mean "bug"'),
        ("invalid_input", {"name": "bugfix", "parameters": {"bug": ["x"]}}, "bug must be text"),
        ("invalid_input", {"name": "bugfix", "parameters": {"bug": "x", "severity": "meh"}}, "critical, high"),
        ("invalid_input", {"name": "bugfix", "parameters": {"bug": "x", "regression": "maybe"}}, "true or false"),
        ("invalid_input", {"name": "mine", "parameters": {"day": "soon"}}, "workflows/mine.yaml, line 4: due"),
        ("limit_exceeded", {"name": "bugfix", "parameters": {"bug": "x" * 1000}}, "title has 1,005"),
        ("not_found", {"name": "bugfix", "parameters": {"bug": "x"}, "parent": 5}, "tw-5"),
    ],
)
def test_a_bad_start_says_why_and_creates_nothing(local, code, arguments, words):
    write(local, "parameters: [day]\ntitle: g\nsteps: [a]\ndue: '{{ day }}'")
    assert words in local.refused(code, "start_workflow", **arguments).message


def test_a_project_file_replaces_a_shipped_one_and_a_broken_one_hides_no_other(local):
    write(local, "title: Ours\nsteps: [a]", "Release.YML")
    write(local, "title: [", "broken.yaml")
    listed = {each["name"]: each for each in local.start_workflow()["workflows"]}
    assert listed["release"]["source"] == ".taskwave/workflows/Release.YML"
    assert listed["broken"]["error"]["line"] >= 1
    assert local.start_workflow(name="release")["steps"][0]["title"] == "Ours"


def test_a_remote_caller_cannot_follow_a_link_out_of_the_project(local, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside") / "shared.yaml"
    outside.write_text("title: g\nsteps: [a]")
    write(local, "").with_name("linked.yaml").symlink_to(outside)
    with pytest.raises(TaskwaveError, match="outside the project"):
        local.run(tools.call(local.project, "start_workflow", {"name": "linked"}, Caller(confined=True)))
    assert local.start_workflow(name="linked")["ids"] == ["tw-1", "tw-2"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_are_read(local, encoding):
    write(local, "title: Café\r\nsteps:\r\n\t- a\r\n", encoding=encoding)
    assert [step["title"] for step in local.start_workflow(name="mine")["steps"]] == ["Café", "a"]


def test_the_largest_workflow_fits_in_a_reply_with_all_its_ids(local):
    reply = start(local, "title: g\nparallel:\n" + "".join(f"  - step {n}\n" for n in range(999)))
    assert len(reply["ids"]) == 1000
    assert len(json.dumps(reply, separators=(",", ":"))) <= 16_000


def test_check_names_file_and_line_and_exits_with_1(local):
    assert cli("workflow", "check").stdout.count("ok") == 3
    path = write(local, "title: g\nsteps:\n  - title: a\n    estimate: soon\n")
    for arguments in ([], ["mine"], [path]):
        result = cli("workflow", "check", *arguments)
        assert (result.exit_code, "mine.yaml, line 4: estimate" in result.stderr) == (1, True)
    assert "no such file" in cli("workflow", "check", "./absent.yaml").stderr
    assert "mine.yaml, line 4" in cli("workflow", "list").stdout


def test_the_start_command_takes_name_value_pairs(local):
    assert "Add version=VALUE" in cli("workflow", "start", "release").stderr
    assert "is not NAME=VALUE" in cli("workflow", "start", "release", "1.4").stderr
    assert "nothing was created" in cli("workflow", "start", "release", "version=1", "--dry-run").stdout
    assert "Change 1" in cli("workflow", "start", "release", "version=a=[b]", "-p", "announce=no").stdout
    assert local.statuses()["Announce a=[b]"] == "skipped"


def test_the_start_command_takes_the_token_of_an_active_parent(local):
    local.add(held={})
    token = local.claim_task()["token"]
    command = ("workflow", "start", "release", "version=1", "--parent", "tw-1")
    assert cli(*command).exit_code == 1
    assert cli(*command, "--token", token).exit_code == 0
    assert local.get("tw-2")["parent"] == "tw-1"


def shape(desk, goal):
    """A goal's tasks by title, with links by title too."""
    ids = [task["id"] for task in desk.query_tasks(goal=goal, limit=400)["tasks"]]
    tasks = {task: desk.get(task) for task in ids}
    names = ("description", "criteria", "tags", "files", "estimate", "priority", "review", "assignee", "metadata")
    return {
        task["title"]: {name: task.get(name) for name in (*names, "joins", "max_attempts", "budget")}
        | {"parent": tasks.get(task.get("parent"), {}).get("title")}
        | {link: {tasks[n]["title"] for n in task.get(link, ())} for link in ("depends_on", "informed_by", "related")}
        for task in tasks.values()
    }


AWKWARD = [
    *("no", "null", "1.10", "1e3", "~", "a: b", "- x", "#1", "{{ x }}", "{{ '{{' }}", "{{{x}}}", "@ada", "!tag"),
    *("é 日本 😀", "two\n  lines\n", "tab\there", "a, b", "'\"", "\x1b[0m", "x\u2028y", "x\r\ny", "[1]", "<<", "0"),
]


@pytest.mark.parametrize("seed", range(6))
def test_a_saved_goal_starts_again_as_it_was(local, seed):
    rng = random.Random(seed)
    tasks = [{"key": "k0", "title": "Goal"}]
    for n, text in enumerate(rng.sample(AWKWARD, len(AWKWARD)), 1):
        parent = rng.choice(tasks[:4])["key"]
        siblings = [task["key"] for task in tasks if task.get("parent") == parent]
        fields = {
            "description": text,
            "criteria": [text],
            "tags": [text],
            "metadata": {text: [text, 1.5, 1e-7, True, None, {}]},
            "assignee": rng.choice(["ada", "bob"]),
            "estimate": rng.choice([0, 2.5]),
            "priority": "medium",
            "review": True,
            "max_attempts": 3,
            "informed_by": [task["key"] for task in tasks[1:][-1:]],
        }
        chosen = dict(rng.sample(sorted(fields.items()), 5))
        needs = siblings[-1:] if seed % 2 else rng.sample(siblings, min(2, len(siblings), rng.randrange(3)))
        tasks.append({"key": f"k{n}", "title": text, "parent": parent, "depends_on": needs, **chosen})
    local.create_tasks(tasks=tasks)
    assert cli("workflow", "save", "tw-1", "again").exit_code == 0
    assert shape(local, local.start_workflow(name="again")["goal"]) == shape(local, 1)


def test_saving_keeps_joins_and_makes_parameters_of_whole_words(local):
    local.start_workflow(name="bugfix", parameters={"bug": "the", "severity": "critical", "regression": True})
    local.update_task(id=2, title="Gather the others")
    waves(local, 1)
    cli("workflow", "save", "tw-1", "mine", "--param", "what=the")
    steps = local.start_workflow(name="mine", parameters={"what": "X"})["steps"]
    assert (steps[1]["title"], steps[1]["status"], steps[3]["joins"]) == ("Gather X others", "ready", "any")


def test_saving_warns_that_untaken_steps_lose_their_condition(local):
    local.start_workflow(name="bugfix", parameters={"bug": "Login loops", "regression": True})
    waves(local, 1)
    assert "saved as steps: tw-2, tw-9." in cli("workflow", "save", "tw-1", "mine", "-p", "bug=Login loops").stderr
    assert local.start_workflow(name="mine", parameters={"bug": "X"})["steps"][1]["key"] == "contain"


def test_saving_leaves_out_cancelled_steps_and_outside_links(local):
    step = {"parent": "goal"}
    local.add(outside={}, goal={}, kept=step | {"depends_on": "outside", "due": "2027-01-01"}, dropped=step)
    local.act(4, "cancel")
    assert "left out: tw-1" in cli("workflow", "save", "tw-2", "mine").stderr
    assert local.folder.joinpath(".taskwave/workflows/mine.yaml").read_text().endswith("steps:\n  - title: kept\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tw-1", "mine"], "--force"),
        (["tw-1", "../escape"], "cannot name a workflow"),
        (["tw-2", "other"], "no steps"),
        (["tw-9", "other"], "no task tw-9"),
        (["tw-1", "other", "-p", "not=x"], "cannot name a parameter"),
        (["tw-1", "other", "-p", "a="], "text of its own"),
    ],
)
def test_a_bad_save_writes_nothing(local, arguments, words):
    local.add(goal={}, step={"parent": "goal"})
    path = write(local, "precious")
    assert words in cli("workflow", "save", *arguments).stderr
    assert [(each.name, each.read_text()) for each in local.folder.rglob("*.yaml")] == [("mine.yaml", "precious")]
    assert cli("workflow", "save", "tw-1", "mine", "--force").exit_code == 0
    assert "title: goal" in path.read_text()
