"""Random plans, workers, topologies, reviews, decisions and kills, on real repositories.

For more seeds than the suite runs: TASKWAVE_RUNNER_SEEDS=30 pytest tests/runner/git/test_random_runs.py
"""

import os
import random
import sys
import time

import pytest

from taskwave import TaskwaveError
from taskwave.runner.git.worktrees import INTEGRATION
from tests.runner.support import PATIENCE, branches, git, lines, merge, run, shipped, write
from tests.runner.teams.support import REVIEWER

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

SEEDS = range(int(os.environ.get("TASKWAVE_RUNNER_SEEDS", "1")))
ROUNDS = 3
TOPOLOGIES = ["single", "central", "peers", "mixed"]
BEHAVIOURS = ["succeed"] * 5 + ["fail", "ask", "hang", "decompose", "decompose", "nothing"]
DECISIONS = {
    "review": ["approve", "approve", "approve", "reject", "cancel", "skip"],
    "needs_input": ["resume", "resume", "cancel"],
    "failed": ["retry", "retry", "cancel"],
    "active": [None] * 6 + ["cancel"],
}
# A worker takes its behaviour from its task's script, by the number of its attempt. It lists each file once it is
# written. Every attempt has files of its own, so that the test can tell whose work is where.
WORKER = """
echo >> "$NOTES/$TASKWAVE_TASK.attempts"
does=$(sed -n "$(wc -l < "$NOTES/$TASKWAVE_TASK.attempts" | tr -d ' ')p" "$NOTES/$TASKWAVE_TASK")
[ "$does" != nothing ] || exit 0
mine=$TASKWAVE_TASK.$(basename "$TASKWAVE_BRIEF" .brief.json)${TASKWAVE_PEER:+.peer$TASKWAVE_PEER}
for name in $mine.txt $([ "$does" != ask ] || echo $mine.tmp); do
    echo "$name" > "$name" && echo "$name" >> "$NOTES/written"
done
case $does in
    fail) exit 1;;
    ask) taskwave act $TASKWAVE_TASK ask Which;;
    hang) sleep 600;;
    decompose) taskwave call decompose_task '{"id":"'$TASKWAVE_TASK'","token":'$TASKWAVE_TOKEN',"steps":["a","b"]}';;
esac
"""
# The reviewer takes its answers from a script too. It lists each file in the diffs that it approves.
REVIEWS = ["approve", "approve", "approve", "reject", "person", "unclear"]
REVIEW = r"""
echo >> "$NOTES/reviews"
does=$(sed -n "$(wc -l < "$NOTES/reviews" | tr -d ' ')p" "$NOTES/answers")
if [ "$does" = approve ] && grep -q '^## Peer' "$asked"; then
    does=$(sed -n 's/^## Peer //p' "$asked" | tail -n 1)
elif [ "$does" = approve ]; then
    sed -n 's|^+++ b/||p' "$asked" >> "$NOTES/approved"
fi
say "Because.\n$V $does"
"""


def make_plan(plan, rng, notes):
    tasks = {}
    for n in range(6):
        earlier = rng.sample(list(tasks), min(len(tasks), rng.choice([0, 0, 1])))
        tasks[f"t{n}"] = {"depends_on": earlier, "review": rng.random() < 0.5, "max_attempts": rng.choice([1, 2])}
    plan.add(**tasks)
    for n in range(1, 60):
        # Only the first tasks decompose, which keeps the plan small.
        choices = [each for each in BEHAVIOURS if n <= 6 or each != "decompose"]
        (notes / f"tw-{n}").write_text("".join(f"{rng.choice(choices)}\n" for _ in range(2)))


def decide(plan, rng):
    """Act as a person would on the tasks that wait for one, and now and then on a running task."""
    for task in plan.query_tasks(limit=100)["tasks"]:
        if action := rng.choice(DECISIONS.get(task["status"], [None])):
            try:
                plan.act(task["id"], action, note="Decided.", agent="ana")
            except TaskwaveError as error:
                assert error.code == "invalid_transition"  # the runner moved it first


def drive(plan, runner, rng):
    """Make decisions while a runner works. Kill it after a random number of changes, unless it ends first."""
    first = plan.get_overview()["change"]
    kill_at, decide_at = first + rng.choice([3, 6, 10, 999]), first + rng.randint(2, 8)
    deadline = time.monotonic() + PATIENCE
    while runner.poll() is None:
        assert time.monotonic() < deadline
        change = plan.run(plan.project.read(lambda view: view.totals.change))
        if change >= kill_at:
            runner.kill()
        elif change >= decide_at:
            decide(plan, rng)
            decide_at = change + rng.randint(4, 10)
        time.sleep(0.02)
    _, errors = runner.communicate()
    assert runner.returncode in (0, 3, 4, -9), errors


def snapshot(checkout):
    """Every byte of the user's files, index and current branch."""
    files = [path for path in checkout.rglob("*") if not {".git", ".taskwave"} & set(path.relative_to(checkout).parts)]
    files += [checkout / ".git" / name for name in ("index", "HEAD", "refs/heads/main")]
    return {path: path.read_bytes() for path in files if path.is_file()}


def expected_work(plan, written):
    """The files that must be in the integration branch, and those that may be."""
    tasks = {task["id"]: plan.get(task["id"]) for task in plan.query_tasks(limit=100)["tasks"]}
    must, may = set(), set()
    for name in written:
        task = tasks[name.partition(".")[0]]
        parent = tasks.get(task.get("parent"), {})
        steps = [each for each in tasks.values() if each.get("parent") == task["id"]]
        if name.endswith(".tmp") or (parent.get("review") and parent["status"] != "done"):
            continue
        if task["status"] == "done":
            (may if ".peer" in name else must).add(name)
        elif not task.get("review") and any(step["status"] == "done" for step in steps):
            may.add(name)  # what a worker did before it decomposed its task is merged with the first step
    return must, may


@pytest.mark.parametrize("seed", SEEDS)
def test_only_done_work_is_merged_and_nothing_is_lost(plan, start, checkout, notes, seed):
    play(plan, start, checkout, notes, random.Random(seed), [[]] * (ROUNDS + 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_holds_under_every_topology_with_a_reviewer(plan, start, checkout, notes, reviewer, seed):
    rng = random.Random(f"team {seed}")
    reviewer(REVIEW)
    (notes / "answers").write_text("".join(f"{rng.choice(REVIEWS)}\n" for _ in range(200)))
    # Every fifth seed has each topology in one of its runs. The others keep to one.
    topologies = [TOPOLOGIES[seed % 5 - 1]] * 4 if seed % 5 else rng.sample(TOPOLOGIES, 4)
    runs = [["--topology", name, "--workers", 2, *REVIEWER] for name in topologies]
    merged = play(plan, start, checkout, notes, rng, runs)

    attempts = [name.partition(".peer")[0] for name in merged if ".peer" in name]
    assert len(attempts) == len(set(attempts)), "the work of two rival peers was merged"
    for task in plan.query_tasks(status=["done"], limit=100).get("tasks", ()):
        history = plan.get(task["id"], history=True)["history"]
        if any(each["what"] == "approved" and each["agent"] != "ana" for each in history):
            assert {name for name in merged if name.startswith(f"{task['id']}.")} <= set(lines(notes / "approved"))


def play(plan, start, checkout, notes, rng, runs):
    """Run a random plan once with each list of flags, and check what must hold. Return the files that were merged."""
    make_plan(plan, rng, notes)
    write(checkout, {"notes.txt": "staged\n", "mine": "untracked\n", "mine.tmp": "ignored\n"})
    git(checkout, "add", "notes.txt")
    write(checkout, {"notes.txt": "not staged\n"})
    before = snapshot(checkout)

    # The lease is short, because the next run must wait it out if a kill comes right after a claim.
    flags = ["--worktrees", "--lease-seconds", 3, "--timeout", 2, "--check", "test -e notes.txt"]
    for more in runs[:-1]:
        drive(plan, start(WORKER, *flags, *more), rng)
        decide(plan, rng)
    assert run(WORKER, *flags, *runs[-1])[0] in (0, 3, 4)
    decide(plan, rng)
    assert merge()[0] == 0

    written, merged = lines(notes / "written"), set(shipped(checkout))
    must, may = expected_work(plan, written)
    assert written and must <= merged
    # A worker that is killed may have written a file without listing it.
    assert merged & set(written) <= must | may
    on_branches = {name for branch in branches(checkout) for name in shipped(checkout, branch)}
    in_worktrees = {path.name for path in checkout.glob(".taskwave/worktrees/*/*")}
    assert set(written) <= on_branches | in_worktrees
    assert all(git(checkout, "show", f"{INTEGRATION}:{name}") == name for name in must)
    assert snapshot(checkout) == before
    return merged
