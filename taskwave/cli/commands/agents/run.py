"""The command that runs a plan to its end."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from taskwave.cli import display
from taskwave.cli.common import Run, complete_id, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.model.text import one_line
from taskwave.service.core.locate import locate
from taskwave.service.reports.types import RunAhead

if TYPE_CHECKING:
    from taskwave.runner.commands import Setup
    from taskwave.runner.scheduler import Options
    from taskwave.runner.types import RunSummary

_EXIT_CODES = {"done": 0, "empty": 1, "deadlocked": 3, "held": 4}
_DRY_RUN_TASKS = 200


@click.command(
    context_settings={"allow_interspersed_args": False},
    epilog="Exit codes: 0 done, 1 error, 3 deadlocked or failed fast, 4 waiting on a person, 130 or 143 interrupted.",
)
@click.argument("command", nargs=-1, type=click.UNPROCESSED, metavar="-- COMMAND...")
@click.option("--goal", metavar="ID", shell_complete=complete_id, help="Run only this task's subtree.")
@click.option("--workers", type=int, default=3, metavar="N", help="How many tasks run at once. Default 3.")
@click.option("--timeout", type=float, metavar="SECONDS", help="Fail a command or a check that takes longer.")
@click.option("--check", metavar="COMMAND", help="Must pass after each task, and then proves its criteria.")
@click.option("--worktrees", is_flag=True, help="Give each task a git worktree, and merge its work.")
@click.option("--into", metavar="BRANCH", help="The branch to merge into. Default taskwave/integration.")
@click.option("--no-python-checks", is_flag=True, help="Do not look for Python code that a merge breaks.")
@click.option("--fail-fast", is_flag=True, help="Stop once a task has failed its last attempt.")
@click.option("--dry-run", is_flag=True, help="Show what would run, and change nothing.")
@click.option("--grace", type=float, default=30, metavar="SECONDS", help="Time for workers to end. Default 30.")
@click.option("--lease-seconds", type=float, default=120, metavar="SECONDS", help="Each claim's lease. Default 120.")
@click.option("--agent", metavar="NAME", help="Claim under this name, not worker-1, worker-2 and so on.")
@with_project
async def run(run: Run, /, goal: str | None, dry_run: bool, **given: Any) -> int:
    """Start COMMAND for each task as it becomes ready, until the plan can move no further.

    COMMAND runs with no shell. It gets the task's brief on standard input, and TASKWAVE_TASK,
    TASKWAVE_TOKEN and TASKWAVE_DB in its environment.
    """
    from taskwave.runner.foreground import run_commands
    from taskwave.runner.scheduler import Options, goal_id
    from taskwave.runner.view import View

    names = ("workers", "timeout", "fail_fast", "agent", "grace", "lease_seconds")
    options = Options(goal_id(goal), **{name: given[name] for name in names})
    if not (given["command"] or dry_run):
        raise click.UsageError("Give the worker's command after --, as in: taskwave run -- ./work.sh")
    if not given["worktrees"] and (given["into"] is not None or given["no_python_checks"]):
        raise click.UsageError("--into and --no-python-checks need --worktrees.")
    setup = _setup(run, given)
    if dry_run:
        await _dry_run(run, options, setup)
        return 0
    summary, signals = await run_commands(run.project, options, setup, View(display.console(stderr=run.as_json)))
    with suppress(OSError):  # after SIGHUP the terminal is gone, and printing fails
        run.answer(summary, _show_summary)
    if summary["state"] != "done" and summary.get("stopped"):
        return 128 + signals[0] if summary["stopped"] == "interrupted" else _EXIT_CODES["deadlocked"]
    return _EXIT_CODES[summary["state"]]


def _setup(run: Run, given: dict[str, Any]) -> "Setup":
    from taskwave.runner.commands import Setup
    from taskwave.runner.git.worktrees import Repository
    from taskwave.runner.process import split_command

    location, here = run.project.location, Path.cwd().resolve()
    # Workers start in the current folder if it belongs to the project. A linked git worktree does, although it lies
    # outside the project's folder.
    start = here if here.is_relative_to(location.root) or locate().root == location.root else location.root
    setup = Setup(
        given["command"],
        start,
        given["timeout"],
        () if given["check"] is None else split_command(given["check"], "--check"),
        Repository(start, location.folder / "worktrees", given["into"]) if given["worktrees"] else None,
        not given["no_python_checks"],
    )
    setup.verify()
    return setup


async def _dry_run(run: Run, options: "Options", setup: "Setup") -> None:
    from taskwave.service.reports.run_status import ahead

    def show(reply: RunAhead) -> None:
        say(display.status(reply["state"]), "  ", *display.bar(reply["progress"]))
        for words, argv in (("Would run", setup.command), ("Would check with", setup.check)):
            if argv:
                say(f"{words}: {shlex.join(argv)}")
        if setup.repository:
            say(f"Would merge each task's worktree into {setup.repository.branch}.")
        for task in reply.get("tasks", ()):
            when = f"{display.duration(task['start']):>10}  {options.name(task['worker'])}  "
            say((when, "dim"), f"{task['id']} {one_line(task['title'])}")
        if more := reply["total"] - len(reply.get("tasks", ())):
            say((f"  and {more} more", "dim"))
        say(f"Forecast: {display.duration(reply['forecast']['minutes'])}. Nothing was changed.")
        display.stuck(reply)

    reply = await run.project.read(lambda plan: ahead(plan, plan.goal(options.goal), options.workers, _DRY_RUN_TASKS))
    # Only the runner's live view needs usual_minutes.
    shown = cast(RunAhead, {key: value for key, value in reply.items() if key != "usual_minutes"})
    run.answer(shown, show)


def _show_summary(summary: "RunSummary") -> None:
    from taskwave.runner.view import span

    cut_short = summary["state"] != "done" and summary.get("stopped")
    word = "stopped" if cut_short else summary["state"]
    say("\n", display.status(word), "  ", *display.bar(summary["progress"]), f" in {span(summary['seconds'])}")
    if summary["attempts"]:
        say("Attempts: " + ", ".join(f"{count} {outcome}" for outcome, count in summary["attempts"].items()))
    if cut_short:
        say("Run the same command again to go on.")
    elif word == "held" and not summary.get("held"):
        say(for_people(summary["message"]))
    display.task_list("Waiting on a person", summary.get("held", ()))
    if summary.get("held"):
        say(('Use taskwave show ID, then taskwave act ID resume "answer", approve, or reject "why".', "dim"))
    display.stuck(summary)
    if summary.get("unmerged"):
        display.heading("Kept, and not merged")
    for kept in summary.get("unmerged", ()):
        say(f"  {kept['id']:<7} {kept['branch']}")
    if summary.get("commits_ahead"):
        take = shlex.join(["git", "merge", summary["branch"]])
        say(f"\nMerged work is on {summary['branch']}. To take it: ", (take, "bold"))
        if any(task["status"] == "review" for task in summary.get("held", ())):
            say("A task is merged before its review, so that branch may hold work that nobody has approved.")
