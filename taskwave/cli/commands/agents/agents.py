"""`taskwave agents`: the register of agents, and routing work to them."""

from typing import Any, get_args

import click

from taskwave.cli import display
from taskwave.cli.common import Command, Run, agent_option, default_command, id_argument, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.model.agents import Strategy
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, one_line
from taskwave.service.agents.types import AgentList, BidReply, ListedAgent, RoutingReply
from taskwave.service.reports.types import WriteReply

_COLUMNS = ("Agent", "Load", "Done", "Failed", "Success", "Mean time", "Mean cost", "Cost", "Lead", "Skills")


@click.group(cls=default_command("list"))
def agents() -> None:
    """Register agents and route work to them. With no command, list them."""


@agents.command("list")
@click.argument("name", required=False)
@with_project
async def list_(run: Run, name: str | None) -> None:
    """Show each agent's load, success rate, time and cost."""
    page = await run.call("manage_agents", action="list", name=name)
    found = page.get("agents", [])
    while cursor := page.get("cursor"):
        page = await run.call("manage_agents", action="list", name=name, cursor=cursor)
        found += page.get("agents", ())
    found = list({agent["name"]: agent for agent in found}.values())  # the list may have started again
    everyone: AgentList = {"agents": found, "total": page["total"], "cursor": None}
    run.answer(everyone, _show_agents)


def _show_agents(reply: AgentList) -> None:
    if "agents" not in reply:
        say("No agents. Add one with: taskwave agents register NAME --skill SKILL")
        return
    rows = [_COLUMNS, *map(_row, reply["agents"])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say((line.rstrip(), "bold" if row is _COLUMNS else ""))


def _row(agent: ListedAgent) -> tuple[str, ...]:
    load = f"{agent['load']}/{agent['capacity']}" if "capacity" in agent else str(agent["load"])
    minutes = agent.get("mean_minutes")
    cells = (
        agent["name"],
        f"{load} +{agent['backlog']}" if "backlog" in agent else load,
        agent.get("done", 0),
        agent.get("failed", 0),
        f"{agent['success_rate']:.0%}" if "success_rate" in agent else "-",
        "-" if minutes is None else display.duration(minutes),
        *(agent.get(key, "-") for key in ("mean_cost", "cost", "lead")),
        ", ".join(agent.get("skills", ["-"])) if agent.get("registered", True) else "(not registered)",
    )
    return tuple(clip(one_line(str(cell)), 80) for cell in cells)


@agents.command()
@click.argument("name")
@click.option("--skill", "--skills", "skills", multiple=True, help="Matched with tasks' tags. Repeatable.")
@click.option("--capacity", type=click.IntRange(1), help="How many tasks it may have at once.")
@click.option("--cost", metavar="COST", help="What one task costs, in your own unit.")
@click.option("--lead", metavar="NAME", help="The agent that it reports to.")
@click.option("--description", "-d", help="What it is good at.")
@click.option("--clear", multiple=True, metavar="FIELD", help="A field to empty. Repeatable.")
@agent_option
@with_project
async def register(run: Run, name: str, **arguments: Any) -> None:
    """Add an agent, or change one."""
    # A blank name must be refused, not fall back on --agent.
    reply = await run.call("manage_agents", action="register", name=name or " ", **arguments)
    run.answer(reply, lambda shown: _done(f"Registered {one_line(shown['agents'][0]['name'])}.", shown))


@agents.command()
@click.argument("name")
@agent_option
@with_project
async def remove(run: Run, **arguments: Any) -> None:
    """Take an agent off the register. Its history stays."""
    reply = await run.call("manage_agents", action="remove", **arguments)
    run.answer(reply, lambda shown: _done(f"Removed {one_line(shown['removed'])}.", shown))


@agents.command()
@click.argument("name")
@id_argument()
@click.argument("amount", required=False)
@click.option("--withdraw", is_flag=True, help="Take the bid back.")
@agent_option
@with_project
async def bid(run: Run, amount: str | None, withdraw: bool, **arguments: Any) -> None:
    """Place an agent's bid for a task."""
    if withdraw == (amount is not None):
        raise TaskwaveError("invalid_input", "Give either an AMOUNT above 0 or --withdraw.")

    def show(reply: BidReply) -> None:
        bids = ", ".join(f"{one_line(each['name'])} {each['bid']}" for each in reply.get("bids", ()))
        _done(f"Bids for {reply['id']}: {bids or 'none'}.", reply)

    run.answer(await run.call("manage_agents", action="bid", bid=amount, clear=["bid"] * withdraw, **arguments), show)


def _done(message: str, reply: WriteReply) -> None:
    say(message)
    display.outcome(reply)


def _routing_options(command: Command) -> Command:
    for option in (
        click.option("--limit", type=click.IntRange(1), help="How many tasks to route. Default 20."),
        click.option("--include-waiting", is_flag=True, help="Also route tasks that are not ready yet."),
        click.option("--goal", metavar="ID", help="Route within this task's subtree."),
        click.option("--name", "--to", metavar="NAME", help="The agent or, with --strategy lead, the lead."),
        click.option("--strategy", "-s", help=f"One of {', '.join(get_args(Strategy))} (the default)."),
        id_argument(required=False),
    ):
        command = option(command)
    return command


@agents.command()
@_routing_options
@with_project
async def recommend(run: Run, **arguments: Any) -> None:
    """Say who should take a task, or each ready one, and why."""
    run.answer(await run.call("manage_agents", action="recommend", **arguments), _show_routing)


@agents.command()
@_routing_options
@agent_option
@with_project
async def assign(run: Run, **arguments: Any) -> int:
    """Assign a task, or each ready one. Exits with 1 if no agent fits any."""
    reply = await run.call("manage_agents", action="assign", **arguments)
    run.answer(reply, _show_routing)
    return int("unassigned" in reply and "assignments" not in reply)


def _show_routing(reply: RoutingReply) -> None:
    for task in reply.get("assignments", ()):
        display.task_line(task)
        say("          -> ", (one_line(task["assignee"]), "bold"), f": {one_line(task['reason'])}")
        for other in task.get("alternatives", ()):
            say("          ", (one_line(f"or {other['assignee']}: {other['reason']}"), "dim"))
    for left in reply.get("unassigned", ()):
        display.task_line(left)
        say("          ", one_line(for_people(left["reason"])))
    if "message" in reply:
        say(for_people(reply["message"]))
    if "more" in reply:
        say((f"{reply['more']} more: raise --limit, or assign these and run it again.", "dim"))
    display.outcome(reply)
