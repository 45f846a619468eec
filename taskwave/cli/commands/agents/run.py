"""The commands that run a plan to its end, and merge its work."""

import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from taskwave.cli import display
from taskwave.cli.commands.agents.model_flags import (
    budget_warning,
    model_flags,
    model_worker,
    models_of,
    refuse_model_flags,
)
from taskwave.cli.commands.agents.team_flags import check_team_flags, chosen_topology, reviewing_agent, team_flags
from taskwave.cli.common import Run, complete_id, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.model.text import one_line, printable
from taskwave.service.core.locate import locate
from taskwave.service.reports.types import RunAhead

if TYPE_CHECKING:
    from taskwave.runner.attempts import Setup
    from taskwave.runner.judging.checks import Check
    from taskwave.runner.scheduler import Options
    from taskwave.runner.types import MergeSummary, RunSummary
    from taskwave.runner.view import View
    from taskwave.runner.workers.base import Worker

_EXIT_CODES = {"done": 0, "empty": 1, "deadlocked": 3, "held": 4}
_DRY_RUN_TASKS = 200
# The names in `runner.workers.agents.ADAPTERS`, which is not imported until a run starts.
CLIENTS = ("claude-code", "codex", "gemini", "opencode")


@click.command(
    context_settings={"allow_interspersed_args": False},
    epilog="Exit codes: 0 done, 1 error, 3 deadlocked or failed fast, 4 waiting on a person, 130 or 143 interrupted.",
)
@click.argument("command", nargs=-1, type=click.UNPROCESSED, metavar="-- COMMAND...")
@click.option(
    "--with",
    "client",
    type=click.Choice([*CLIENTS, "model"]),
    help="Use this agent, which gets the words after --. Or use a model.",
)
@click.option("--goal", metavar="ID", shell_complete=complete_id, help="Run only this task's subtree.")
@click.option("--workers", type=int, default=3, metavar="N", help="How many tasks run at once. Default 3.")
@click.option("--timeout", type=float, metavar="SECONDS", help="Fail a command or a check that takes longer.")
@click.option("--check", metavar="COMMAND", help="Must pass after each task, and then proves its criteria.")
@click.option("--worktrees", is_flag=True, help="Give each task a git worktree, and merge its work.")
@click.option("--into", metavar="BRANCH", help="The branch to merge into. Default taskwave/integration.")
@click.option("--no-python-checks", is_flag=True, help="Do not look for Python code that a merge breaks.")
@click.option("--setup", metavar="COMMAND", help="Run this in each new worktree, as in npm ci.")
@click.option("--copy", metavar="GLOB", multiple=True, help="Copy these ignored files into each worktree. Repeatable.")
@click.option("--watch", is_flag=True, help="When no task can move, wait for answers, approvals and new tasks.")
@click.option("--fail-fast", is_flag=True, help="Stop once a task has failed its last attempt.")
@click.option("--dry-run", is_flag=True, help="Show what would run, and change nothing.")
@click.option("--grace", type=float, default=30, metavar="SECONDS", help="Time for workers to end. Default 30.")
@click.option("--lease-seconds", type=float, default=120, metavar="SECONDS", help="Each claim's lease. Default 120.")
@click.option("--agent", metavar="NAME", help="Claim under this name, not worker-1, worker-2 and so on.")
@team_flags([*CLIENTS, "model"])
@model_flags
@with_project
async def run(run: Run, /, goal: str | None, dry_run: bool, **given: Any) -> int:
    """Start an agent or COMMAND for each task as it becomes ready, until the plan can move no further.

    COMMAND runs with no shell. It gets the task's brief on standard input, and TASKWAVE_TASK,
    TASKWAVE_TOKEN and TASKWAVE_DB in its environment.
    """
    from taskwave.runner.foreground import run_commands
    from taskwave.runner.scheduler import Options, goal_id
    from taskwave.runner.view import View

    names = ("workers", "timeout", "fail_fast", "agent", "grace", "lease_seconds", "watch")
    options = Options(goal_id(goal), **{name: given[name] for name in names})
    if not (given["command"] or given["client"] or dry_run):
        raise click.UsageError(
            "Give the worker's command after --, as in: taskwave run -- ./work.sh. Or name an agent with --with."
        )
    check_team_flags(given)
    if not given["worktrees"] and (given["into"] is not None or given["no_python_checks"]):
        raise click.UsageError("--into and --no-python-checks need --worktrees.")
    if not given["worktrees"] and (given["setup"] is not None or given["copy"]):
        raise click.UsageError("--setup and --copy need --worktrees.")
    if given["client"] != "model" and (given["reviewer"] != "model" or given["reviewer_model"]):
        refuse_model_flags(given)
    if given["client"] == "model" and given["command"]:
        raise click.UsageError("--with model takes no words after --. Name the model with --model.")
    view = View(display.console(stderr=run.as_json))
    topology = await chosen_topology(run.project, options, given)
    setup = replace(_setup(run, given, view), topology=topology, grace=options.grace)
    if warning := await budget_warning(run.project, options.goal, setup):
        view.report({"event": "notice", "message": warning})
    if dry_run:
        await _dry_run(run, options, setup)
        return 0
    summary, signals = await run_commands(run.project, options, setup, view)
    with suppress(OSError):  # after SIGHUP the terminal is gone, and printing fails
        run.answer(summary, _show_summary)
    if summary.get("stopped") == "fault":
        return 1
    if summary["state"] != "done" and summary.get("stopped"):
        return 128 + signals[0] if summary["stopped"] == "interrupted" else _EXIT_CODES["deadlocked"]
    if summary["state"] == "done" and summary.get("pending_merge") and setup.integration:
        return _EXIT_CODES["held"]
    return _EXIT_CODES[summary["state"]]


@click.command(epilog="Exit codes: 0 all that is approved is merged, 1 error, 4 some of it needs a person.")
@click.option("--check", metavar="COMMAND", help="Must pass on the merged files. Default: the check of the run.")
@click.option("--no-check", is_flag=True, help="Do not repeat the check of the run.")
@click.option("--timeout", type=click.FloatRange(0.001), metavar="SECONDS", help="Fail a check that takes longer.")
@click.option("--into", metavar="BRANCH", help="Merge only the work that waits for this branch.")
@click.option("--no-python-checks", is_flag=True, help="Do not look for Python code that a merge breaks.")
@with_project
async def merge(
    run: Run, check: str | None, no_check: bool, timeout: float | None, into: str | None, no_python_checks: bool
) -> int:
    """Merge approved work that waits on its branch. No worker is started.

    Each task's work goes into the integration branch of the run that made it. A task whose work no longer
    merges is parked with a question.
    """
    from taskwave.runner.merge_command import merge_approved
    from taskwave.runner.view import View
    from taskwave.service.reports import pending_merges

    if no_check and check is not None:
        raise click.UsageError("Give --check or --no-check, not both.")
    report = View(display.console(stderr=run.as_json)).report
    summary = await merge_approved(
        run.project,
        _start(run),
        report,
        into=into,
        check=_check(check, timeout),
        python_checks=not no_python_checks,
        saved_check=not no_check,
        timeout=timeout,
    )
    run.answer(summary, _show_merges)
    left = await run.project.read(pending_merges.due)
    is_stuck = summary.get("parked") or any(task.work and into in (None, task.work["into"]) for task in left)
    return _EXIT_CODES["held"] if is_stuck else 0


def _start(run: Run) -> Path:
    """The folder where commands start: the current one if it belongs to the project."""
    location, here = run.project.location, Path.cwd().resolve()
    # A linked git worktree belongs to the project, although it lies outside the project's folder.
    return here if here.is_relative_to(location.root) or locate().root == location.root else location.root


def _check(text: str | None, timeout: float | None) -> "Check | None":
    from taskwave.runner.judging.checks import Check
    from taskwave.runner.process import split_command

    return None if text is None else Check(split_command(text, "--check"), timeout)


def _worker(client: str | None, words: tuple[str, ...]) -> "Worker":
    from taskwave.runner.workers.agents import ADAPTERS
    from taskwave.runner.workers.agents.agent import Agent
    from taskwave.runner.workers.command import Command

    return Agent(ADAPTERS[client], words) if client else Command(words)


def _setup(run: Run, given: dict[str, Any], view: "View") -> "Setup":
    from taskwave.runner.attempts import Setup
    from taskwave.runner.git.worktrees import Repository
    from taskwave.runner.integration import Integration
    from taskwave.runner.preparation import Preparation
    from taskwave.runner.process import split_command
    from taskwave.runner.reviewing.reviewer import Reviewer

    def notice(text: str) -> None:
        view.report({"event": "notice", "message": text})

    start, timeout = _start(run), given["timeout"]
    check, integration, preparation = _check(given["check"], timeout), None, None
    model = model_worker(run.project, given, notice) if given["client"] == "model" else None
    judge, reviewer = reviewing_agent(run.project, given, notice), None
    if model and isinstance(judge, type(model)):
        model.withheld = sorted({*model.withheld, *judge.withheld})
    withheld = model.withheld if model else []
    check = check and replace(check, withheld=withheld)
    if given["worktrees"]:
        repository = Repository(start, run.project.location.folder / "worktrees", given["into"])
        if given["setup"] is not None or given["copy"]:
            command = [] if given["setup"] is None else split_command(given["setup"], "--setup")
            preparation = Preparation(command, given["copy"], repository.subfolder.as_posix(), timeout, withheld)
            check = check and replace(check, preparation=preparation)
        python_checks = not given["no_python_checks"]
        integration = Integration(run.project, repository, view.report, check, python_checks=python_checks)
    if judge:
        own = integration.repository if integration else None
        reviewer = Reviewer(run.project, judge, f"reviewer-{given['reviewer']}", start, view.report, timeout, own)
    worker = model or _worker(given["client"], given["command"])
    setup = Setup(worker, start, check, integration, timeout, preparation, reviewer)
    setup.verify()
    return setup


async def _dry_run(run: Run, options: "Options", setup: "Setup") -> None:
    from taskwave.service.reports.run_status import ahead

    def show(reply: RunAhead) -> None:
        say(display.status(reply["state"]), "  ", *display.bar(reply["progress"]))
        if setup.worker.argv:
            say(f"Would run: {shlex.join(setup.worker.argv)}")
        for verb, model in zip(("work", "plan"), models_of(setup.worker), strict=False):
            say(f"Would {verb} with the model {one_line(model.model)}.")
        if setup.preparation and setup.preparation.copy:
            say(f"Would copy into each worktree: {shlex.join(setup.preparation.copy)}")
        if setup.preparation and setup.preparation.setup:
            say(f"Would prepare each worktree with: {shlex.join(setup.preparation.setup)}")
        if setup.check:
            say(f"Would check with: {setup.check}")
        if setup.reviewer:
            using = "".join(f" ({one_line(model.model)})" for model in models_of(setup.reviewer.agent))
            say(f"Would have {setup.reviewer.name}{using} judge the work that goes to review.")
        if setup.topology:
            say(str(setup.topology))
        if setup.integration:
            say(f"Would merge each task's worktree into {setup.integration.repository.branch}.")
        for task in reply.get("tasks", ()):
            when = f"{display.duration(task['start']):>10}  {options.name(task['worker'])}  "
            say((when, "dim"), f"{task['id']} {one_line(task['title'])}")
        if more := reply["total"] - len(reply.get("tasks", ())):
            say((f"  and {more} more", "dim"))
        say(f"Forecast: {display.duration(reply['forecast']['minutes'])}. Nothing was changed.")
        display.stuck(reply)

    workers = setup.topology.tasks_at_once if setup.topology else options.workers
    reply = await run.project.read(lambda plan: ahead(plan, plan.goal(options.goal), workers, _DRY_RUN_TASKS))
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
    if reviews := summary.get("reviews"):
        say("Reviews: " + ", ".join(f"{count} {outcome}" for outcome, count in reviews.items()))
    if error := summary.get("error"):
        say((printable(error), "red"))
        say("No attempt was spent on this. Once it is mended, run the same command again.")
    elif cut_short:
        say("Run the same command again to go on.")
    elif word == "held" and not summary.get("held"):
        say(for_people(summary["message"]))
    display.task_list("Waiting on a person", summary.get("held", ()))
    if summary.get("held"):
        say(('Use taskwave show ID, then taskwave act ID resume "answer", approve, or reject "why".', "dim"))
    display.stuck(summary)
    display.task_list("Done, and not merged yet", summary.get("pending_merge", ()))
    if summary.get("unmerged"):
        display.heading("Kept, and not merged")
    for kept in summary.get("unmerged", ()):
        say(f"  {kept['id']:<7} {kept['branch']}")
    if summary.get("commits_ahead"):
        _say_how_to_take(summary["branch"])
    if summary.get("unmerged") and any(task["status"] == "review" for task in summary.get("held", ())):
        say("Work in review waits on its branch. Once it is approved, use taskwave merge or run again.")


def _show_merges(summary: "MergeSummary") -> None:
    if not (summary.get("merged") or summary.get("parked")):
        say("Nothing was merged." if summary.get("pending_merge") else "No approved work is waiting to be merged.")
    display.task_list("Done, and not merged yet", summary.get("pending_merge", ()))
    for task in summary.get("parked", ()):
        say(f"{task} could not be merged. To see why: ", (f"taskwave show {task}", "bold"))
    for branch in summary.get("branches", ()):
        _say_how_to_take(branch)


def _say_how_to_take(branch: str) -> None:
    say(f"\nMerged work is on {branch}. To take it: ", (shlex.join(["git", "merge", branch]), "bold"))
