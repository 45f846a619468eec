"""`taskwave redact`. The secret is never an argument, because shells and process lists keep those."""

import sys
from contextlib import suppress

import click

from taskwave.cli import display
from taskwave.cli.common import Run, agent_option, with_project
from taskwave.cli.display import say
from taskwave.model.errors import TaskwaveError
from taskwave.model.secret import MARK, Secret
from taskwave.service.redaction.redact import Redaction, erase, find

_MOST_LINES = 30
_TABLES = {
    "changes": "the names and reasons in the log",
    "receipts": "saved replies",
    "records": "agents and other records",
    "model_usage": "the names of models",
}


@click.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
@click.option("--yes", "-y", is_flag=True, help="Erase it without asking.")
@agent_option
@with_project
async def redact(run: Run, yes: bool, agent: str | None) -> int:
    """Erase a secret from the plan and its history.

    It asks for the secret, or reads it from standard input, and shows where it is. After a yes it is replaced in
    tasks, history, the search index, run logs and backups. This cannot be undone.
    """
    if click.get_current_context().args:
        raise TaskwaveError(
            "invalid_input",
            "redact takes no secret as an argument, because your shell would keep it. Nothing was changed.",
            "Run taskwave redact alone, and paste the secret when it asks. taskwave redact --help lists its flags.",
        )
    secret = Secret(_read_secret())
    report = await find(run.project, secret)
    occurs = bool(report["rows"] or report["files"])
    if not run.as_json:
        _show_places(report)
    if occurs and not (yes or (not run.as_json and _confirmed())):
        run.answer(report, lambda _: say("Nothing was changed. To erase it, answer yes or add --yes."))
        return 1
    # Even if no row has it, an earlier redaction may have been stopped before it cleared the unused bytes.
    report = await erase(run.project, secret, report, agent)
    run.answer(report, lambda shown: _show_outcome(shown, occurs))
    return 0 if report["erased"] else 1


def _read_secret() -> str:
    if sys.stdin.isatty():
        return str(click.prompt("The secret (it is not shown)", hide_input=True, err=True))
    try:
        return sys.stdin.buffer.read().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise TaskwaveError("invalid_input", "Standard input is not UTF-8.", "Convert it, or type it.") from None


def _confirmed() -> bool:
    question = f"Replace it with {MARK} everywhere? This cannot be undone."
    if sys.stdin.isatty():
        return click.confirm(question)
    # The secret used up standard input, so the answer must come from the terminal.
    with suppress(OSError), open("CON" if sys.platform == "win32" else "/dev/tty", encoding="utf-8") as terminal:
        if sys.stdout.isatty():
            click.echo(f"{question} [y/N]: ", nl=False)
            return terminal.readline().strip().lower() in ("y", "yes")
    return False


def _show_places(report: Redaction) -> None:
    in_tasks = [f"{task['id']} {task['title']}: {', '.join(task['parts'])}" for task in report["tasks"]]
    elsewhere = [words for table, words in _TABLES.items() if table in report["rows"]]
    if report["rows"] or report["files"]:
        say(("The secret is in:", "bold"))
    for lines in (in_tasks, elsewhere, report["files"]):
        for line in lines[:_MOST_LINES]:
            say(f"  {line}")
        if len(lines) > _MOST_LINES:
            say(f"  and {len(lines) - _MOST_LINES} more")


def _show_outcome(report: Redaction, occurred: bool) -> None:
    if problems := report.get("problems"):
        say(("It may still be in:", "red"))
        for problem in problems:
            say(f"  {problem}")
        say("Close any program that has these open, or delete a backup that is damaged.\nThen redact again.")
    else:
        say("Erased." if occurred else "That text is nowhere in the plan, its history, its run logs or its backups.")
    display.heading("Taskwave cannot reach:")
    for place in report["out_of_reach"]:
        display.wrapped("  - ", place, indent=4)
    say("If it is a key or a password, change it too.")
