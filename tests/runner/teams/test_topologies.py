"""`taskwave run --topology`: who ran what, and where."""

import json
import sys

import pytest

from taskwave.runner.topologies import wrap_ups
from tests.runner.git.test_random_runs import snapshot
from tests.runner.model.support import call, finish
from tests.runner.support import awaiting, branches, git, lines, run, shipped
from tests.runner.teams.support import NOTE, REVIEWER, asked, ran, worktrees
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

WRITE = NOTE + "echo work > $TASKWAVE_TASK.txt\n"
PEERS = ("--topology", "peers")


def meet(count):
    """Shell that waits until this many workers have started, which shows that they run side by side."""
    return awaiting(f'[ $(wc -l < "$NOTES/ran") -ge {count} ]') + "\n"


def kept(checkout):
    return {
        name: shipped(checkout, name) for name in branches(checkout) if name not in ("main", "taskwave/integration")
    }


def test_single_runs_in_order_in_one_place_and_mixes_no_unmerged_work_in(plan, checkout, notes):
    plan.add(fails={}, waits={"review": True}, last={})
    before = snapshot(checkout)
    worker = f'mkdir "$NOTES/busy" || exit 1; ls *.txt | xargs >> "$NOTES/saw"; {WRITE} rmdir "$NOTES/busy"'
    flags = ["--topology", "single", "--worktrees", "--setup", """sh -c 'echo >> "$NOTES/setups"'"""]
    code, summary = run(f"{worker}; [ $TASKWAVE_TASK != tw-1 ]", *flags)
    assert ran(notes) == [(f"tw-{n}", 0, "shared") for n in (1, 2, 3)]
    assert (lines(notes / "saw"), len(lines(notes / "setups"))) == (["notes.txt"] * 3, 1)
    assert (code, summary["topology"], shipped(checkout)) == (4, "single", ["tw-3.txt"])
    assert sorted(kept(checkout).values()) == [["tw-1.txt"], ["tw-2.txt"]]
    assert (worktrees(checkout), snapshot(checkout)) == ([], before)


def test_a_task_keeps_the_shared_worktree_while_it_has_files_that_no_commit_holds(plan, checkout, notes):
    plan.add(a={}, b={})
    worker = WRITE + "[ $TASKWAVE_TASK = tw-2 ] || [ -e a.tmp ] || { touch a.tmp; exit 1; }"
    run(worker, "--topology", "single", "--worktrees")
    plan.act("tw-1", "retry")
    assert run(worker, "--worktrees")[0] == 0
    assert ran(notes) == [("tw-1", 0, "shared"), ("tw-2", 0, "shared-2"), ("tw-1", 0, "shared")]
    assert list(checkout.glob(".taskwave/worktrees/*/a.tmp")) and shipped(checkout) == ["tw-1.txt", "tw-2.txt"]


def test_central_runs_steps_side_by_side_and_one_worker_wraps_up(plan, notes, tmp_path):
    plan.add(goal={"metadata": {"mine": 1}}, a={"parent": "goal"}, b={"parent": "goal"})
    worker = f'{NOTE}{meet(2)}cat > "$NOTES/$TASKWAVE_TASK"; echo Result of $TASKWAVE_TASK.'
    assert run(worker, "--topology", "central")[0] == 0
    assert plan.get("tw-1")["metadata"] == {"mine": 1}
    assert [*sorted(ran(notes)[:2]), *ran(notes)[2:]] == [(f"tw-{n}", 0, tmp_path.name) for n in (2, 3, 1)]
    brief = (notes / "tw-1").read_text()
    assert all(words in brief for words in ("Result of tw-2.", "Result of tw-3.", "sum them up"))
    assert (plan.get("tw-1")["result"], cli("verify").exit_code) == ("Result of tw-1.", 0)


@pytest.mark.parametrize(("metadata", "status"), [({}, "done"), ({"taskwave_wrap_up": True}, "ready")])
def test_only_a_mark_that_the_user_set_outlasts_a_central_run(plan, metadata, status):
    plan.add(goal={"metadata": metadata}, a={"parent": "goal", "review": True})
    result = cli("run", "--topology", "central", "--", "true")
    assert ("No worker wraps up tw-1" in result.stdout) == (status == "done")
    plan.act("tw-2", "approve", agent="bob")
    assert plan.statuses()["goal"] == status


def test_the_marks_of_a_killed_run_are_taken_off_and_those_of_a_live_one_are_not(plan, notes):
    plan.add(goal={}, a={"parent": "goal"})

    async def marks_and_dies():
        async with wrap_ups.marking(plan.project, None):
            await wrap_ups.unmark(plan.project)

    plan.run(marks_and_dies())
    assert plan.get("tw-1")["metadata"] == {"taskwave_wrap_up": "during the run"}
    assert run(NOTE)[0] == 0
    assert [task for task, _, _ in ran(notes)] == ["tw-2"] and "metadata" not in plan.get("tw-1")


def test_a_wrap_up_can_be_tried_again_and_approved_and_its_next_turn_has_no_mark(plan, notes):
    plan.add(goal={"review": True, "repeat": "daily"}, a={"parent": "goal"})
    run("[ $TASKWAVE_TASK = tw-2 ]", "--topology", "central")
    plan.act("tw-1", "retry")
    run('cat > "$NOTES/brief"', "--topology", "central")
    assert "sum them up" in (notes / "brief").read_text() and cli("act", "tw-1", "approve").exit_code == 0
    plan.add(other={"repeat": "daily"}, b={"parent": "other"})
    run("true", "--topology", "central", "--goal", "tw-5")
    assert [plan.get(f"tw-{n}").get("metadata") for n in (1, 3, 5, 7)] == [None] * 4


def test_peers_share_one_budget(plan, checkout, model):
    plan.add(a={"budget": 0.018})  # four calls
    model.answers = [call("search_files", text=f"word-{n}") for n in range(20)]
    result = cli("run", "--json", "--with", "model", *PEERS, "--check", "true")
    assert 4 <= len(model.requests) <= 6  # the other two may each have a call under way
    assert (result.exit_code, json.loads(result.stdout)["attempts"].get("failed")) == (4, None)
    assert plan.get("tw-1")["cost"] == pytest.approx(0.0045 * len(model.requests))


def test_mixed_isolates_only_the_tasks_that_run_side_by_side(plan, checkout, notes):
    plan.add(a={}, b={"depends_on": ["a"]}, c={"depends_on": ["a"]}, d={"depends_on": ["b", "c"]})
    code, _ = run(f"{WRITE}[ $TASKWAVE_TASK = tw-1 ] && exit\n{meet(3)}", "--topology", "mixed")
    assert [folder.rsplit("-", 1)[0] for _, _, folder in sorted(ran(notes))] == ["shared", "tw-2", "tw-3", "shared"]
    assert (code, len(shipped(checkout)), worktrees(checkout), kept(checkout)) == (0, 4, [], {})


def test_the_check_and_the_reviewer_pick_a_peer_and_the_others_work_is_kept(plan, checkout, reviewer, notes):
    plan.add(a={"review": True})
    before = snapshot(checkout)
    reviewer('if grep -q "^## Peer" "$asked"; then say "Neater.\\n$V 3"; else say "$V approve"; fi')
    worker = f"{NOTE}{meet(3)}touch $TASKWAVE_PEER.txt $TASKWAVE_PEER.tmp; echo By $TASKWAVE_PEER."
    code, _ = run(worker, *PEERS, "--check", "test ! -e 1.txt", *REVIEWER)
    assert sorted(peer for _, peer, _ in ran(notes)) == [1, 2, 3] and len({each[2] for each in ran(notes)}) == 3
    pick, review = asked(notes)
    assert "## Peer 1" not in pick and "## Peer 2" in pick and "b/3.txt" in review and "b/2.txt" not in review
    task = plan.get("tw-1")
    assert (code, shipped(checkout), task["result"], task["cost"]) == (0, ["3.txt"], "By 3.", 0.5)
    losers = {name: files for name, files in kept(checkout).items() if files != ["3.txt"]}
    assert sorted(losers.values()) == [["1.txt"], ["2.txt"]] and all(name in str(task["notes"]) for name in losers)
    assert len(list(checkout.glob(".taskwave/worktrees/*/*.tmp"))) == 3 and snapshot(checkout) == before


def test_what_a_losing_peer_reports_neither_ends_the_task_nor_proves_the_winners_work(plan, checkout, model):
    plan.add(a={"criteria": ["It works"]})
    proof = [{"criterion": 1, "proof": "I saw it."}]
    model.answers = [
        call("write_file", path="long.txt", content="Long.\n" * 20) + finish(evidence=proof),
        finish(outcome="failed"),
        call("ask", question="Which?"),
        call("write_file", path="a.txt", content="A.") + finish(outcome="review", result="Short."),
    ]
    cli("run", "--with", "model", "--loop", "react", *PEERS, "--workers", "4", "--check", "true")
    task = plan.get("tw-1")
    assert (task["status"], task["result"], shipped(checkout, task["work"]["commit"])) == (
        "review",
        "Short.",
        ["a.txt"],
    )
    [attempt] = task["attempt_log"]
    assert "I saw it." not in str(task) and attempt["input_tokens"] == 4000


def test_with_no_winner_each_peer_goes_on_and_with_no_clear_pick_the_work_waits(plan, checkout, reviewer):
    plan.add(a={"max_attempts": 2})
    reviewer("say 'Both are lovely.'")
    worker = "[ -e $TASKWAVE_PEER.txt ] || { seq $TASKWAVE_PEER > $TASKWAVE_PEER.txt; echo Stuck.; exit 1; }"
    code, summary = run(worker, *PEERS, "--workers", "2", *REVIEWER)
    assert (code, summary["attempts"], shipped(checkout)) == (4, {"failed": 1, "review": 1}, [])
    task = plan.get("tw-1")
    assert task["attempt_log"][0]["result"].count("Stuck.") == 2
    assert git(checkout, "show", f"{task['work']['commit']}:1.txt") == "1"
    assert (len(summary["unmerged"]), sorted(kept(checkout).values())) == (2, [["1.txt"], ["2.txt"]])


@pytest.mark.parametrize(
    ("tasks", "expected"),
    [
        ({"a": {}, "b": {"depends_on": ["a"]}}, "single, because no two tasks"),
        ({"p": {}, "a": {"parent": "p"}, "b": {"parent": "p"}}, "central, because all 2 steps"),
        ({"a": {}, "b": {}, "c": {"depends_on": ["a"]}}, "mixed, because up to 2 of the 3 tasks"),
        ({"a": {"max_attempts": 2}}, "peers, because one task is left"),
    ],
)
def test_auto_chooses_from_the_shape_and_says_why(plan, checkout, tasks, expected):
    plan.add(**tasks)
    if len(tasks) == 1:
        plan.finish_task(id="tw-1", outcome="failed")
    change = plan.get_overview()["change"]
    assert expected in cli("run", "--dry-run", "--topology", "auto", "--worktrees", "--check", "true").stdout
    assert plan.get_overview()["change"] == change


def test_auto_runs_what_it_chose_and_never_turns_worktrees_on(plan, notes, tmp_path):
    plan.add(p={}, a={"parent": "p"}, b={"parent": "p"}, c={"parent": "p", "depends_on": ["a"]})
    code, summary = run(NOTE, "--topology", "auto")
    assert (code, summary["topology"], ran(notes)[-1]) == (0, "central", ("tw-1", 0, tmp_path.name))
    assert "without --worktrees" in summary["topology_reason"]


@pytest.mark.parametrize("flags", [PEERS, (*PEERS, "--workers", "1", "--check", "true"), ("--reviewer-model", "x")])
def test_flags_that_cannot_work_are_refused(plan, flags):
    result = cli("run", *flags, "--", "true")
    assert result.exit_code == 2 and "needs" in result.stderr
