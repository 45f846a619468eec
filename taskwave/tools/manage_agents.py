"""The `manage_agents` tool."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import BeforeValidator, Field

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Hint, Use
from taskwave.model.agents import Strategy
from taskwave.model.errors import TaskwaveError
from taskwave.service.agents.types import (
    AgentsReply,
)
from taskwave.service.core.project import Project
from taskwave.tools.tool import Caller, Tool

Action = Literal["list", "register", "remove", "bid", "recommend", "assign"]

_PROFILE = ("description", "skills", "capacity", "cost", "lead")
_ROUTING = ("id", "goal", "strategy", "name", "include_waiting", "limit")
_TAKES: dict[Action, tuple[str, ...]] = {
    "list": ("name", "cursor"),
    "register": ("name", *_PROFILE, "clear"),
    "remove": ("name",),
    "bid": ("name", "id", "bid", "clear"),
    "recommend": _ROUTING,
    "assign": _ROUTING,
}
_ACTION_SYNONYMS = {
    "list": "show get stats status",
    "register": "add create update edit set",
    "remove": "delete unregister deregister",
    "recommend": "suggest",
    "assign": "route delegate",
}
_STRATEGY_SYNONYMS = {
    "skills": "skill skill_based capability capabilities capability_based",
    "least_loaded": "load least_busy load_balanced load_balancing",
    "cheapest": "cheapest_capable cost lowest_cost",
    "highest_bid": "bid bids bidding auction",
    "lead": "from_lead down_from_lead down_from_a_lead hierarchy hierarchical",
}
_Action = Annotated[Action, BeforeValidator(coerce.choice(get_args(Action), _ACTION_SYNONYMS))]
_Strategy = Annotated[Strategy, BeforeValidator(coerce.choice(get_args(Strategy), _STRATEGY_SYNONYMS))]
_Cleared = Annotated[str, BeforeValidator(coerce.choice((*_PROFILE, "bid"), {}))]


class Arguments(i.Input):
    action: _Action | None = Field(None, description="Default list")
    name: i.Name | None = Field(None, description="The agent acted on. With strategy lead, the lead to start from")
    description: i.Text | None = Field(None, description="What it is good at")
    skills: Annotated[list[i.Name], BeforeValidator(coerce.words)] = Field([], description="Matched with tasks' tags")
    capacity: i.Count | None = Field(None, description="Tasks at once; holds for its claims too")
    cost: i.Amount | None = Field(None, description="For one task")
    lead: i.Name | None = Field(None, description="The agent it reports to")
    clear: Annotated[list[_Cleared], BeforeValidator(coerce.words)] = Field([], description="Fields to empty, or bid")
    id: i.Id | None = Field(None, description="The task. Leave out to route the ready tasks with no assignee")
    goal: i.Id | None = Field(None, description="Route within this subtree")
    strategy: _Strategy | None = Field(None, description="Default: manual with a name, else affinity")
    include_waiting: i.Flag = Field(False, description="Also route tasks that are not ready yet")
    bid: i.Amount | None = Field(None, description="The highest wins")
    limit: i.Count | None = Field(None, description="Tasks routed, default 20")
    cursor: i.Name | None = None
    agent: i.Name | None = Field(None, description="Your own name, for the history")

    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("assignee", "agent_name", "agent_id", "to"), 'Did you mean "name"?'),
        **dict.fromkeys(("tags", "capabilities"), 'Did you mean "skills"?'),
        "ids": 'Give one task as "id", or several by their "goal".',
        "bids": "Place each with the action bid, then assign with the strategy highest_bid.",
    }


async def run(project: Project, arguments: Arguments, caller: Caller) -> AgentsReply:
    """Carry out the action, and warn about any argument that it does not use."""
    action = arguments.action or "list"
    # Some clients send false or 0 for arguments that they do not mean to set, so those do not count as given.
    given = [name for name in Arguments.model_fields if getattr(arguments, name)]
    unused = [name for name in given if name not in ("action", "agent", *_TAKES[action])]
    if unused and arguments.action is None:
        fitting = [each for each, takes in _TAKES.items() if unused[0] in takes]
        cause = Advice(_argument("action"), " is required with ", _argument(unused[0]), ":")
        raise TaskwaveError("invalid_input", cause, f"{' or '.join(fitting)}.")
    reply = await (_route if action in ("recommend", "assign") else _use_registry)(project, action, arguments)
    if unused:
        names = [part for name in unused for part in (", ", _argument(name))][1:]
        reply["warnings"] = [*reply.get("warnings", ()), Advice(f"The action {action} does not use ", *names, ".")]
    return reply


async def _use_registry(project: Project, action: Action, arguments: Arguments) -> AgentsReply:
    from taskwave.service.agents import registry

    if action == "list":
        return await project.read(lambda plan: registry.listing(plan, arguments.name, arguments.cursor))
    # For register and bid, the name defaults to the caller's. For remove it must be given.
    name = arguments.name or (arguments.agent if action != "remove" else None)
    if name is None:
        raise TaskwaveError("invalid_input", Advice(f"The action {action} needs ", _argument("name"), ": the agent's."))
    if both := sorted(arguments.model_fields_set.intersection(arguments.clear)):
        cause = Advice(_argument(both[0]), " is both set and in ", _argument("clear"), ".")
        raise TaskwaveError("invalid_input", cause, "Leave one of the two out.")
    if action == "remove":
        return await project.write("manage_agents", lambda edit: registry.remove(edit, name), agent=arguments.agent)
    if action == "bid":
        task_id, amount = arguments.id, arguments.bid
        if task_id is None or (amount is None and "bid" not in arguments.clear):
            needs = Hint("bid_arguments", 'id, and a bid above 0 or clear ["bid"] to take one back')
            raise TaskwaveError("invalid_input", Advice("The action bid needs ", needs, "."))
        return await project.write(
            "manage_agents", lambda edit: registry.bid(edit, name, task_id, amount), agent=arguments.agent or name
        )
    fields = arguments.model_dump(include=arguments.model_fields_set.intersection(_PROFILE))
    if "skills" in fields:
        fields["skills"] = list(dict.fromkeys(arguments.skills))
    return await project.write(
        "manage_agents",
        lambda edit: registry.register(edit, name, fields, arguments.clear),
        agent=arguments.agent,
        create=True,
    )


async def _route(project: Project, action: Action, arguments: Arguments) -> AgentsReply:
    from taskwave.service.agents import assign

    name = arguments.name
    strategy = arguments.strategy or ("manual" if name else "affinity")
    _check_name(strategy, name, arguments.lead)
    limit = min(arguments.limit or assign.DEFAULT_LIMIT, assign.MOST_TASKS)
    wanted = assign.Routing(strategy, arguments.id, arguments.goal, name, arguments.include_waiting, limit)
    if action == "recommend":
        return await assign.recommend(project, wanted)
    reply = await assign.assign(project, wanted, arguments.agent)
    passed_over = [other["assignee"] for task in reply["assignments"] for other in task["alternatives"]]
    if arguments.strategy is None and arguments.agent in passed_over:
        fix = Advice(f"To choose {arguments.agent}, give that as ", _argument("name"), ".")
        reply["warnings"].append(Advice(_argument("agent"), " only says who is calling. ", fix))
    return reply


def _check_name(strategy: Strategy, name: str | None, lead: str | None) -> None:
    """Refuse a name that the strategy cannot use, or the lack of one that it needs."""
    if strategy == "manual" and name is None:
        cause = Advice("The strategy manual needs ", _argument("name"), ": who gets the task.")
        raise TaskwaveError("invalid_input", cause, Advice(_argument("agent"), " is the caller."))
    if strategy == "lead" and name is None and lead:
        wanted = Advice("Give the lead to start from as ", _argument("name"), ". ")
        raise TaskwaveError("invalid_input", Advice(wanted, _argument("lead"), " is for the action register."))
    if name and strategy not in ("manual", "lead"):
        remedy = Advice("Leave out ", _argument("name"), " or ", _argument("strategy"), ".")
        raise TaskwaveError("invalid_input", f"The strategy {strategy} chooses the agent.", remedy)


def _argument(name: str) -> Hint:
    return Hint("argument", name, tool="manage_agents")


TOOL = Tool(
    "manage_agents",
    "Keep a register of agents and route work to them. list shows each one's load, success rate, time and cost; "
    "register adds or edits one; recommend says who should take a task and why; assign also sets its assignee. "
    "To pick the assignee yourself give name, not agent. Claiming needs no registration.",
    Arguments,
    run,
    rest=Advice(
        "A smaller ",
        _argument("limit"),
        ", or one id, gets each reason whole; ",
        Use("query_tasks", "with assignee"),
        " lists an agent's tasks.",
    ),
)
