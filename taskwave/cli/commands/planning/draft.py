"""The command that plans a requirements document."""

import signal
import sys
from pathlib import Path
from typing import cast

import click

from taskwave.cli import display
from taskwave.cli.common import Run, agent_option, with_project
from taskwave.cli.display import say
from taskwave.model import inputs as i
from taskwave.model.task import LINKS, Json
from taskwave.model.text import one_line
from taskwave.service.planning import from_document
from taskwave.service.planning.step_source import StepSource
from taskwave.service.planning.types import DraftPreview
from taskwave.service.reports.types import CreateReply


class _Options(i.Input):
    title: i.Title | None = None
    guidance: i.Text | None = None
    agent: i.Name | None = None


@click.command()
@click.argument("file", type=click.Path(allow_dash=True, readable=False))
@click.option("--title", help="The goal's title, in place of the model's or the document's.")
@click.option("--guidance", metavar="TEXT", help="How to plan it, such as what to leave out.")
@click.option("--encoding", metavar="NAME", help="The file's encoding, where it is not UTF-8 or UTF-16.")
@click.option("--yes", "-y", is_flag=True, help="Save without asking.")
@click.option("--dry-run", is_flag=True, help="Only show the plan.")
@agent_option
@with_project
async def draft(run: Run, file: str, encoding: str | None, yes: bool, dry_run: bool, **given: str | None) -> None:
    """Turn a requirements document into a goal with a plan.

    The plan is shown before it is saved. FILE is Markdown or plain text, or - for standard input.
    With no model, the steps are the document's own headings and lists.
    """
    options = _Options.read(given)
    document = from_document.read(sys.stdin.buffer.read() if file == "-" else Path(file), encoding)
    async with StepSource(run.project, progress=_progress if sys.stderr.isatty() else None) as planner:
        drafted = await from_document.propose(
            run.project, planner, document, title=options.title, guidance=options.guidance
        )
        if run.as_json:
            reply = drafted.preview
            if yes and not dry_run:
                saved = await from_document.save(run.project, drafted, agent=options.agent)
                reply = cast(
                    DraftPreview, {**reply, **saved, "warnings": [*reply["warnings"], *saved.get("warnings", ())]}
                )
            reply["warnings"] = list(dict.fromkeys(reply["warnings"]))
            run.answer(reply, _show_plan)
            return
        run.answer(drafted.preview, _show_plan)
        if not dry_run and (yes or (file != "-" and _confirmed())):
            run.answer(await from_document.save(run.project, drafted, agent=options.agent), _show_saved)
        else:
            say("Nothing was saved.", "" if dry_run else " --yes saves without asking.")


async def _progress(done: float, total: float | None, doing: str) -> None:
    say((f"{doing}...", "dim"), stderr=True)


def _confirmed() -> bool:
    # asyncio's Ctrl-C handler only cancels the task, which does not interrupt a blocking read. Use Python's own.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return click.confirm("\nSave this plan?")
    except click.Abort:
        click.echo()
        return False
    finally:
        signal.signal(signal.SIGINT, handler)


def _show_plan(preview: DraftPreview) -> None:
    say((one_line(preview["title"]), "bold"))
    for criterion in preview.get("criteria", ()):
        say(f"  Done when: {one_line(criterion)}")
    numbers = {step["key"]: str(n) for n, step in enumerate(preview["steps"], 1) if "key" in step}
    for n, step in enumerate(preview["steps"], 1):
        _show_step(n, dict(step), numbers)
    if used := preview.get("model_usage"):
        say("\n", (display.model_usage(used), "dim"))


def _show_step(n: int, step: Json, numbers: dict[str, str]) -> None:
    """Print every field of a step, because this is what the user is asked to approve."""
    step.pop("key", None)
    about = [display.duration(step.pop("estimate"))] if "estimate" in step else []
    about += [f"part of {numbers[step.pop('parent')]}"] if "parent" in step else []
    about += [f"after {', '.join(numbers[key] for key in step.pop('depends_on'))}"] if "depends_on" in step else []
    say(f"\n{n:>3}. {one_line(step.pop('title'))}", (f"  {' · '.join(about)}" if about else "", "dim"))
    for line in step.pop("description", "").splitlines():
        say(f"     {line}".rstrip())
    for criterion in step.pop("criteria", ()):
        say(f"     Done when: {one_line(criterion)}")
    for name, value in step.items():
        value = [numbers[key] for key in value] if name in LINKS else value
        shown = ", ".join(value) if isinstance(value, list) else str(value)
        say((f"     {name}: {one_line(shown)}", "dim"))


def _show_saved(reply: CreateReply) -> None:
    goal, *steps = reply["ids"]
    say(f"Saved as {goal}, with {len(steps)} step{'s' * (len(steps) != 1)}. Next: taskwave plan {goal}")
    display.outcome(reply)
