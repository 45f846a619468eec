"""The flags of `taskwave run` that say who reviews the work, and how the workers are arranged."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from taskwave.cli.commands.agents.model_flags import Command, model_worker
from taskwave.service.core.project import Project

if TYPE_CHECKING:
    from taskwave.runner.scheduler import Options
    from taskwave.runner.topologies.choice import Topology
    from taskwave.runner.workers.base import Worker


def team_flags(agents: Sequence[str]) -> Callable[[Command], Command]:
    """Add the flags to a command. `agents` are those that can review."""
    topologies = click.Choice(["single", "central", "peers", "mixed", "auto"])
    flags = [
        click.option("--reviewer", type=click.Choice(agents), help="Have this agent judge the work that is in review."),
        click.option("--reviewer-model", metavar="NAME", help="The model that the reviewer uses."),
        click.option("--topology", type=topologies, help="How workers are arranged. peers and mixed use worktrees."),
    ]

    def add(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return add


def check_team_flags(given: dict[str, Any]) -> None:
    """Raise if the flags contradict each other. Turn worktrees on for a topology that needs them."""
    if given["reviewer_model"] is not None and not given["reviewer"]:
        raise click.UsageError("--reviewer-model needs --reviewer.")
    if given["topology"] == "peers" and given["workers"] < 2:
        raise click.UsageError("--topology peers needs at least two workers.")
    if given["topology"] == "peers" and not _can_pick(given):
        raise click.UsageError("--topology peers needs --check or --reviewer, to pick among the peers.")
    given["worktrees"] = given["worktrees"] or given["topology"] in ("peers", "mixed")


def _can_pick(given: dict[str, Any]) -> bool:
    return given["check"] is not None or given["reviewer"] is not None


async def chosen_topology(project: Project, options: "Options", given: dict[str, Any]) -> "Topology | None":
    """Return the topology that was asked for, if any. For `auto`, look at the plan."""
    from taskwave.runner.topologies.choice import Topology, choose
    from taskwave.service.tasks.teams import teamwork

    name, reason = given["topology"], None
    if name == "auto":
        shape = await project.read(lambda plan: teamwork.shape(plan, plan.goal(options.goal)))
        name, reason = choose(shape, options.workers, worktrees=given["worktrees"], can_pick=_can_pick(given))
    return Topology(name, options.workers, options.goal, reason) if name else None


def reviewing_agent(project: Project, given: dict[str, Any], notice: Callable[[str], None]) -> "Worker | None":
    """Return the agent that `--reviewer` names, if any."""
    from taskwave.runner.workers.agents import ADAPTERS
    from taskwave.runner.workers.agents.agent import Agent

    kind, model = given["reviewer"], given["reviewer_model"]
    if kind == "model":
        # If the reviewer has its own model, the flags for the worker's model do not apply to it.
        flags = dict.fromkeys(given) | {"model": model} if model else given | {"plan_model": None}
        return model_worker(project, flags, notice)
    return Agent(ADAPTERS[kind], ["--model", model] if model else []) if kind else None
