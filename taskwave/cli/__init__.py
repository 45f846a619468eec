"""The command line. A command's module is imported only when it runs, and only `serve` and `demo` import mcp."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from taskwave import __version__
from taskwave.cli import startup

# The sections of --help, with each command and its module in commands/.
# A command's function has the same name, followed by "_" if that name is taken.
SECTIONS = {
    "See the plan": {
        "status": "tasks.status",
        "next": "tasks.status",
        "list": "tasks.reading",
        "search": "tasks.reading",
        "show": "tasks.reading",
        "plan": "tasks.reading",
        "log": "tasks.changes",
        "board": "servers.board",
    },
    "Change tasks": {
        "add": "tasks.writing",
        "edit": "tasks.editing",
        "claim": "tasks.working",
        "done": "tasks.working",
        "approve": "tasks.working",
        "reject": "tasks.working",
        "act": "tasks.working",
        "archive": "tasks.working",
        "undo": "tasks.changes",
        "say": "planning.interpret",
    },
    "Plan ahead": {
        "draft": "planning.draft",
        "workflow": "planning.workflow",
        "sprint": "planning.sprint",
    },
    "Put agents to work": {
        "run": "agents.run",
        "merge": "agents.run",
        "agents": "agents.agents",
    },
    "Import, export and share": {
        "import": "data.transfer",
        "sync": "data.transfer",
        "export": "data.transfer",
        "share": "data.sharing",
        "pull": "data.sharing",
        "push": "data.sharing",
    },
    "Keep the plan safe": {
        "verify": "data.upkeep",
        "backup": "data.upkeep",
        "restore": "data.restore",
        "redact": "data.redact",
        "copy": "data.copy",
    },
    "Set up and connect": {
        "setup": "setup.setup",
        "doctor": "setup.doctor",
        "demo": "servers.demo",
        "serve": "servers.serve",
        "prime": "setup.prime",
        "call": "tasks.writing",
    },
}
COMMANDS = {name: module for section in SECTIONS.values() for name, module in section.items()}


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        if args is None:  # otherwise another program has called us, and the process is not ours
            startup.prepare(sys.argv[1] if sys.argv[1:] else None)
        # On Windows click would expand $NAME, %NAME%, ~ and globs even in quotes, and so put a secret in a title.
        return super().main(args, *more, **options | {"windows_expand_args": False})

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"taskwave.cli.commands.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_", None) or getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        widest = max(map(len, COMMANDS))
        for title, names in SECTIONS.items():
            commands = {name: command for name in names if (command := self.get_command(ctx, name))}
            # Each gets its whole first sentence, which wraps if it must.
            rows = [(name.ljust(widest), command.get_short_help_str(200)) for name, command in commands.items()]
            with formatter.section(title):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            from taskwave.cli.mistakes import with_next_step

            raise with_next_step(error) from None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not (args[0].startswith("-") or ctx.resilient_parsing):
            from taskwave.cli.mistakes import unknown_command

            raise click.UsageError(unknown_command(args, COMMANDS), ctx)
        return super().resolve_command(ctx, args)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args[:1] == ["help"]:
            args = [*args[1:], "--help"]
        if args and args[0].partition("=")[0] in (
            "--db",
            "--project",
            "--json",
            "--tools",
            "--read-only",
            "--http",
        ):
            raise click.UsageError(f"Flags follow the command, as in: taskwave serve {args[0].partition('=')[0]}", ctx)
        return super().parse_args(ctx, args)


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="taskwave")
@click.pass_context
def main(ctx: click.Context) -> None:
    """A plan that outlives the chat.

    Start with taskwave add "A first task", or taskwave import FILE. Each command has its own --help.

    With no command and no terminal, this serves MCP on standard input and output.
    """
    if ctx.invoked_subcommand is None:
        if sys.stdin.isatty():
            click.echo(ctx.get_help())
        else:
            ctx.invoke(import_module("taskwave.cli.commands.servers.serve").serve)
