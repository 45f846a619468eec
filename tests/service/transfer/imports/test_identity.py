"""Finished work goes to a line only where it is surely the same work."""

import pytest

from tests.service.transfer.imports.plans import beads, finish, load, ready, sync, taskmaster, ticked
from tests.support import Desk, cli


def sections(*names):
    return "# Boat\n" + "".join(f"## Task {n}: {name}\n- [ ] Sand\n- [ ] Paint\n" for n, name in enumerate(names, 1))


def test_a_renumbered_heading_is_the_same_heading(local):
    sync(local, sections("Hull", "Mast"))
    finish(local, 3, 4)
    reply = sync(local, sections("Keel", "Hull", "Mast"))
    assert (ticked(local), reply["created"], reply["retitled"]) == ([6, 7], 3, ["tw-2", "tw-5"])


@pytest.mark.parametrize("name", ["Keel", "Hull fittings"])
def test_the_same_steps_under_another_heading_are_other_work(local, name):
    sync(local, sections("Hull"))
    finish(local, 3, 4)
    assert (sync(local, sections(name))["conflicts"], ticked(local), ready(local)) == (2, [], ["Paint", "Sand"])


@pytest.mark.parametrize("name", ["The hull", "**Hull** ✅", "Hull (in progress)"])
def test_a_heading_may_change_its_style(local, name):
    sync(local, sections("Hull"))
    finish(local, 3)
    assert (sync(local, sections(name))["created"], ticked(local)) == (0, [3])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("Oil the deck", "Do not oil the deck"),
        ("Fit the pump", "Fit a guard for the pump"),
        ("Unlock the hatch", "Unblock the hatch"),
        ("Keep heel < 20", "Keep heel > 20"),
        ("A.2: Fit the pump", "A.2: Sew the sail"),
    ],
)
@pytest.mark.parametrize("claimed", [False, True])
def test_a_line_reworded_since_the_work_began_is_not_ticked(local, before, after, claimed):
    sync(local, f"- [ ] {before}\n")
    token = local.claim_task(id=1)["token"] if claimed else finish(local, 1)
    reply = sync(local, f"- [ ] {after}\n")
    assert (reply["conflicts"], reply["created"], "tw-1" in reply["warnings"][0]) == (1, 1, True)
    if claimed:
        local.finish_task(id=1, token=token)
    sync(local)
    assert (ticked(local), local.get(1)["status"], local.get(2)["status"]) == ([], "done", "ready")


def test_a_ticked_line_may_gain_a_remark_but_no_result_of_other_words(local):
    sync(local, "- [x] Oil the deck\n- [ ] Fit the pump\n")
    finish(local, 2)
    reply = sync(local, "- [x] Oil the deck (twice)\n- [x] Fit the pump guard\n")
    assert (reply["retitled"], reply["created"], "result" in local.get(3)) == (["tw-1"], 1, False)


def test_a_repeated_step_follows_its_neighbours_and_not_its_number(local):
    def steps(*titles):
        return "".join(f"- [ ] {n}. {title}\n" for n, title in enumerate(titles, 1))

    sync(local, steps("Hull", "Rest", "Mast", "Rest"))
    finish(local, 1, 2, 3)
    sync(local, steps("Keel", "Rest", "Hull", "Rest", "Mast", "Rest"))
    assert ticked(local) == [3, 4, 5]


def test_a_task_moved_under_another_in_task_master_stays_done(tw):
    load(tw, taskmaster({"id": 1, "title": "Hull"}, {"id": 2, "title": "Keel"}), "tasks.json")
    finish(tw, 3)
    reply = load(tw, taskmaster({"id": 1, "title": "Hull", "subtasks": [{"id": 1, "title": "Keel"}]}), "tasks.json")
    assert (reply["created"], tw.get(3)["parent"], tw.get(3)["status"]) == (0, "tw-2", "done")


def test_a_task_master_id_given_to_other_work_is_open(local):
    load(local, taskmaster({"id": 1, "title": "Hull"}), "tasks.json")
    finish(local, 2)
    assert load(local, taskmaster({"id": 1, "title": "Sew sails"}), "tasks.json")["conflicts"] == 1
    assert ready(local) == ["Sew sails"]


def test_what_a_sync_closes_reopens_and_retitles_is_named(tmp_path):
    (tmp_path / "plan.md").write_text("- [ ] Hull\n- [x] Mast\n- [ ] Sew sail\n")
    cli("sync", "plan.md")
    (tmp_path / "plan.md").write_text("- [x] Hull\n- [ ] Mast\n- [ ] Sew main sail\n")
    assert "Closed: tw-1\nReopened: tw-2\nRetitled: tw-3\n" in cli("sync", "plan.md").stdout


@pytest.mark.parametrize("last", ["Tag it", "Tag the login"])
def test_the_next_plan_from_a_template_inherits_nothing(local, last):
    template = "## 1. Work\n" + "".join(f"- [ ] 1.{n} Check part {n}\n" for n in range(1, 9))
    sync(local, f"{template}- [ ] 1.9 Tag it\n", "changes/cart/tasks.md")
    finish(local, *range(2, 11))
    (local.folder / "changes/cart").rename(local.folder / "archive")
    reply = sync(local, f"{template}- [ ] 1.9 {last}\n", "changes/login/tasks.md")
    assert (reply["created"], ticked(local, "changes/login/tasks.md")) == (10, [])


def test_a_moved_file_keeps_its_finished_work(local):
    sync(local, text := sections("Hull"))
    finish(local, 3)
    (local.folder / "plan.md").unlink()
    assert (sync(local, text, "docs/plan.md")["created"], ticked(local, "docs/plan.md")) == (0, [3])


def test_an_id_in_a_comment_counts_only_for_the_task_that_it_was_written_for(local, tmp_path):
    (tmp_path / "clone").mkdir()
    with Desk(tmp_path / "clone") as clone:
        for desk, third in ((local, "Ours"), (clone, "Theirs")):
            desk.add(a={}, b={}, **{third: {}})
        local.update_task(id=2, title="Renamed")
        local.import_plan(text="- [x] a <!-- tw-1 -->\n- [x] b <!-- tw-2 -->\n- [x] Theirs <!-- tw-3 -->\n")
    assert local.statuses() == {"Ours": "ready", "a": "done", "Renamed": "done", "Theirs": "done"}


def test_deleted_work_is_cancelled_unless_it_was_begun(tw):
    load(tw, beads(*({"id": name} for name in "abcd")), "issues.jsonl")
    tw.act(3, "release", token=tw.claim_task(id=3)["token"])
    after = beads({"id": "a"}, {"id": "b", "status": "tombstone"}, {"id": "c", "status": "tombstone"})
    assert load(tw, after, "issues.jsonl")["closed"] == ["tw-2", "tw-4"]
    assert ready(tw) == ["a", "c"]
    tw.act(2, "reopen")
    assert "change" not in load(tw, after, "issues.jsonl")


@pytest.mark.parametrize("rest", ["- 🟡 Mast", "```\n- [ ] Mast"])
def test_a_line_that_cannot_be_read_any_more_was_not_deleted(local, rest):
    load(local, "- [ ] Hull\n- [ ] Mast\n")
    assert (load(local, f"- [ ] Hull\n{rest}\n")["missing"], ready(local)) == (1, ["Hull", "Mast"])


def test_text_and_filtered_lists_delete_nothing(local):
    local.import_plan(text="- [ ] a\n- [ ] b\n- [ ] c\n")
    local.import_plan(text="- [ ] a\n- [ ] b\n")
    for names in ("xy", "x"):
        load(local, "[" + ",".join(beads({"id": name}) for name in names) + "]", "list.json")
    assert ready(local) == ["a", "b", "c", "x", "y"]


STEPS = "- [ ] T001 Weld the tank\n- [ ] T002 Fill it\n"


@pytest.mark.parametrize(
    "edited",
    [
        "- [x] T001 Weld the tank well\n- [ ] T002 Fill it\n",
        "- [x] T001 Something else\n- [ ] T002 Fill it\n",
        "- [x] T007 Something else\n- [ ] T002 Fill it\n",
        "- [ ] T002 Fill it\n",
    ],
)
@pytest.mark.parametrize("handed_in", [False, True])
@pytest.mark.parametrize("gate", [{"review": True}, {"criteria": ["Holds water"]}])
def test_rewriting_or_deleting_a_gated_line_frees_nothing(local, edited, handed_in, gate):
    sync(local, STEPS)
    local.update_task(id=1, **gate)
    if handed_in:
        local.finish_task(id=1, outcome="review", agent="ada")
    for _ in range(2):
        sync(local, edited, agent="ada")
        assert local.get(1)["status"] in ("ready", "review")
        assert local.statuses()["Fill it"] == "waiting"


@pytest.mark.parametrize("status", ["done", "cancelled"])
@pytest.mark.parametrize("claimed", [False, True])
def test_closing_a_gated_task_in_the_file_frees_nothing(local, status, claimed):
    def plan(**first):
        return taskmaster({"id": 1, "title": "Weld", **first}, {"id": 2, "title": "Fill", "dependencies": [1]})

    load(local, plan(), "tasks.json")
    local.update_task(id=2, review=True)
    if claimed:
        local.claim_task(id=2, agent="ada")
    load(local, plan(status=status, subtasks=[{"id": 1, "title": "Grind"}]), "tasks.json", agent="ada")
    assert local.statuses()["Fill"] == "waiting"
