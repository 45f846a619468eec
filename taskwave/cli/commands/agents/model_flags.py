"""The flags that set up the model worker of `taskwave run`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from taskwave.model.errors import TaskwaveError
from taskwave.service.core.project import Project

if TYPE_CHECKING:
    from taskwave.llm.endpoint import Endpoint
    from taskwave.runner.attempts import Setup
    from taskwave.runner.workers.base import Worker
    from taskwave.runner.workers.model.worker import ModelWorker

Command = TypeVar("Command", bound=Callable[..., Any])

# A flag that is not given is None, and then `ModelOptions` has its default.
_FLAGS: dict[str, dict[str, Any]] = {
    "model": {"metavar": "NAME", "help": "The model, as provider/model. Default: the configured one."},
    "plan_model": {"metavar": "NAME", "help": "Another model, to make the loop's steps."},
    "loop": {"type": click.Choice(["react", "plan", "hybrid", "auto"]), "help": "How the model works. Default auto."},
    "profile": {"type": click.Choice(["full", "standard", "basic", "auto"]), "help": "Its prompt. Default auto."},
    "max_turns": {"type": click.IntRange(1), "metavar": "N", "help": "Its turns in one attempt. Default 60."},
    "context_tokens": {"type": click.IntRange(1_000), "metavar": "N", "help": "How much the model can read."},
    "allow_shell": {"is_flag": True, "default": None, "help": "Let the model run any command, with your permissions."},
    "shell_timeout": {
        "type": click.FloatRange(0.001, 86_400),
        "metavar": "SECONDS",
        "help": "For each of those commands. Default 120.",
    },
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def model_flags(command: Command) -> Command:
    """Add the flags to a command."""
    for name, settings in reversed(_FLAGS.items()):
        command = click.option(_flag(name), **settings)(command)
    return command


def refuse_model_flags(given: dict[str, Any]) -> None:
    """Raise if one of the flags was given. Call this when no model worker would read them."""
    if name := next((name for name in _FLAGS if given[name] is not None), None):
        raise click.UsageError(f"{_flag(name)} needs --with model. An agent's own flags go after --.")


def models_of(agent: "Worker") -> "list[Endpoint]":
    """Return the model that an agent of our own works with, then the one that plans if that is another."""
    options = getattr(agent, "options", None)  # asking for its class would import the model worker in every run
    if options is None:
        return []
    return [options.model] if options.planner == options.model else [options.model, options.planner]


async def budget_warning(project: Project, goal: int | None, setup: "Setup") -> str | None:
    """Return a warning if the goal has a budget, and the run would call a model that has no known price."""
    models = models_of(setup.worker) + (models_of(setup.reviewer.agent) if setup.reviewer else [])
    if not models:
        return None
    from taskwave.llm import chat
    from taskwave.service.tasks.teams import teamwork

    unpriced = sorted({each.model for each in models if not chat.has_price(each)})
    has_budget = await project.read(lambda plan: teamwork.has_budget(plan, plan.goal(goal)))
    if not (unpriced and has_budget):
        return None
    return f"No price is known for {' and '.join(unpriced)}, so no budget limits it. --max-turns and --timeout do."


def model_worker(project: Project, given: dict[str, Any], notice: Callable[[str], None]) -> "ModelWorker":
    """Make the worker that the flags describe. `notice` is told of any setting that is left out."""
    from taskwave.llm.endpoint import ModelError, configured
    from taskwave.runner.workers.model.options import ModelOptions
    from taskwave.runner.workers.model.worker import ModelWorker

    chosen = {name: given[name] for name in _FLAGS if given[name] is not None}
    names = chosen.pop("model", None), chosen.pop("plan_model", None)
    try:
        model, planner = (
            configured(project.settings, trusted=project.location.per_user, model=name)
            for name in (names[0], names[1] or names[0])
        )
    except ModelError as error:
        raise TaskwaveError("invalid_input", str(error)) from None
    if not (model and planner):
        raise TaskwaveError(
            "invalid_input", "No model is named.", "Give --model provider/model, or set TASKWAVE_MODEL."
        )
    if warning := model.warning or planner.warning:
        notice(warning)
    return ModelWorker(ModelOptions(model, planner, **chosen))
