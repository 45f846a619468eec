"""Choosing an agent for a task. A strategy is a function that ranks the agents who fit, best first."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from taskwave.model.advice import Advice, Hint
from taskwave.model.agents import Agent, Strategy
from taskwave.model.text import number, some

WEIGHTS = {"text": 0.4, "success": 0.3, "skills": 0.2, "availability": 0.1}

# Text similarity is the mean over this many of an agent's nearest successes.
_NEAREST = 3


class Experience(NamedTuple):
    """What an agent's past says about one task, each from 0 to 1. The defaults are a newcomer's."""

    text: float = 0
    success: float = 0.5


@dataclass(frozen=True)
class Job:
    """A task, as the strategies see it."""

    skills: Sequence[str] = ()
    ready: bool = True  # a task that still waits takes up no capacity yet
    named: str | None = None  # the agent for `manual`, the lead for `lead`
    bids: Mapping[str, float] = field(default_factory=dict)
    experience: Mapping[str, Experience] = field(default_factory=dict)


class Choice(NamedTuple):
    agent: Agent
    reason: str
    score: float | None = None


def learn(attempts: Sequence[tuple[float, bool]], profile: float = 0) -> Experience:
    """`attempts` are how like this task each earlier one was, and whether it succeeded.

    `profile` is how like the task the agent's own description is, which stands in until it has done better.
    """
    nearest = sorted((alike for alike, succeeded in attempts if succeeded), reverse=True)[:_NEAREST]
    # Cubing keeps many unrelated attempts from outvoting a few alike. Half a success in one
    # imagined attempt keeps a single result from deciding.
    won = sum(alike**3 for alike, succeeded in attempts if succeeded)
    tried = sum(alike**3 for alike, _ in attempts)
    return Experience(max(profile, fmean(nearest or [0])), (won + 0.5) / (tried + 1))


def manual(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    return [Choice(agent, "chosen by name") for agent in agents if agent.name == job.named]


def skills(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    able = [agent for agent in agents if agent.share_of(job.skills)]
    able.sort(key=lambda agent: (-agent.share_of(job.skills), agent.pressure))
    return [Choice(agent, f"{_has(job, agent)}; {_load(agent)}") for agent in able]


def least_loaded(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    return [Choice(agent, _load(agent)) for agent in sorted(agents, key=lambda agent: agent.pressure)]


def cheapest(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    able = [agent for agent in agents if not agent.lacks(job.skills)]
    able.sort(key=lambda agent: (math.inf if agent.cost is None else agent.cost, agent.pressure))
    return [
        Choice(agent, f"{'cost unknown' if agent.cost is None else f'costs {number(agent.cost)}'}; {_has(job, agent)}")
        for agent in able
    ]


def highest_bid(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    bidders = sorted((a for a in agents if a.name in job.bids), key=lambda a: (-job.bids[a.name], a.pressure))
    return [Choice(agent, f"bid {number(job.bids[agent.name])}") for agent in bidders]


def lead(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Work goes to the best skills under the lead, and among equals as far down as it can."""
    team = [a for a in agents if (job.named in (*a.leads, a.name) if job.named else a.leads or a.is_lead)]
    found = []
    for agent, reason, _ in skills(job, team):
        line = (*agent.leads, agent.name)
        line = line[line.index(job.named) if job.named else 0 :]
        found.append(Choice(agent, f"{' > '.join(line) if line[1:] else 'the lead itself'}; {reason}"))
    return sorted(found, key=lambda choice: (-choice.agent.share_of(job.skills), choice.agent.is_lead))


def affinity(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    found = []
    for agent in agents:
        parts = (*job.experience.get(agent.name, Experience()), agent.share_of(job.skills), agent.availability)
        score = sum(weight * part for weight, part in zip(WEIGHTS.values(), parts, strict=True))
        shown = ", ".join(f"{name} {part:.2f}" for name, part in zip(WEIGHTS, parts, strict=True))
        found.append(Choice(agent, f"affinity {score:.2f}: {shown}", round(score, 4)))
    return sorted(found, key=lambda choice: (-(choice.score or 0), choice.agent.pressure))


STRATEGIES: dict[Strategy, Callable[[Job, Sequence[Agent]], list[Choice]]] = {
    "manual": manual,
    "skills": skills,
    "least_loaded": least_loaded,
    "cheapest": cheapest,
    "highest_bid": highest_bid,
    "lead": lead,
    "affinity": affinity,
}


def rank(strategy: Strategy, job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Only `manual` gives a ready task to an agent that is full."""
    minds_capacity = job.ready and strategy != "manual"
    return STRATEGIES[strategy](job, [agent for agent in agents if not (minds_capacity and agent.full)])


def why_nobody(strategy: Strategy, job: Job, agents: Sequence[Agent]) -> Advice:
    """Say why no agent fits, and what to do about it. Call it only if `rank` returned no one."""
    other_strategy = Hint("other_strategy", "use another strategy")
    if full := [choice.agent.name for choice in STRATEGIES[strategy](job, agents)]:
        return Advice(f"Every agent that fits is at its capacity: {some(full)}. Try again when one has finished.")
    if strategy == "highest_bid":
        return Advice("No agent has bid for it. Have agents bid first, or ", other_strategy, ".")
    if strategy == "lead" and not (job.named or any(agent.leads for agent in agents)):
        register = Hint("register_lead", "Register one with lead")
        return Advice("No agent has a lead. ", register, ", or ", other_strategy, ".")
    who = "No agent" if strategy != "lead" else f"No one under {job.named or 'a lead'}"
    amount = "all" if strategy == "cheapest" else "any"
    cause = f"{who} has {amount} of the skills that its tags name: {some(job.skills)}."
    return Advice(cause, " Register one, or edit the tags.")


def _has(job: Job, agent: Agent) -> str:
    if not job.skills:
        return "no skill is needed"
    lacks = agent.lacks(job.skills)
    has = f"has {some([skill for skill in job.skills if skill not in lacks])}"
    return f"{has} but not {some(lacks)}" if lacks else has


def _load(agent: Agent) -> str:
    load = f"load {agent.load}{f' of {agent.capacity}' if agent.capacity else ''}"
    return f"{load}, and {agent.backlog} waiting" if agent.backlog else load
