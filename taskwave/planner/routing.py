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
    """What the strategies need to know about a task."""

    skills: Sequence[str] = ()
    ready: bool = True  # a task that still waits takes up no capacity yet
    named: str | None = None  # the agent for `manual`, the lead for `lead`
    bids: Mapping[str, float] = field(default_factory=dict)
    experience: Mapping[str, Experience] = field(default_factory=dict)


class Choice(NamedTuple):
    """An agent that fits a task, and why."""

    agent: Agent
    reason: str
    score: float | None = None


def learn(attempts: Sequence[tuple[float, bool]], profile: float = 0) -> Experience:
    """Sum up an agent's past for one task.

    Each of `attempts` is a pair: how similar an earlier task is to this one (0 to 1), and whether the agent
    succeeded. `profile` is how similar the agent's description is to the task. It is the lowest text score that the
    agent can get.
    """
    nearest = sorted((similarity for similarity, succeeded in attempts if succeeded), reverse=True)[:_NEAREST]
    # Cubing stops many unrelated attempts from outweighing a few similar ones. Adding one imagined
    # attempt with half a success stops a single result from deciding.
    won = sum(similarity**3 for similarity, succeeded in attempts if succeeded)
    tried = sum(similarity**3 for similarity, _ in attempts)
    return Experience(max(profile, fmean(nearest or [0])), (won + 0.5) / (tried + 1))


def manual(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Choose the agent that the caller named."""
    return [Choice(agent, "chosen by name") for agent in agents if agent.name == job.named]


def skills(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Rank agents by their share of the needed skills, then by load. Agents with none are left out."""
    able = [agent for agent in agents if agent.share_of(job.skills)]
    able.sort(key=lambda agent: (-agent.share_of(job.skills), agent.pressure))
    return [Choice(agent, f"{_has(job, agent)}; {_load(agent)}") for agent in able]


def least_loaded(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Rank all agents by load, lowest first."""
    return [Choice(agent, _load(agent)) for agent in sorted(agents, key=lambda agent: agent.pressure)]


def cheapest(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Rank the agents that have all the needed skills by cost. An unknown cost comes last."""
    able = [agent for agent in agents if not agent.lacks(job.skills)]
    able.sort(key=lambda agent: (math.inf if agent.cost is None else agent.cost, agent.pressure))
    return [
        Choice(agent, f"{'cost unknown' if agent.cost is None else f'costs {number(agent.cost)}'}; {_has(job, agent)}")
        for agent in able
    ]


def highest_bid(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Rank the agents that have bid, highest bid first."""
    bidders = sorted((a for a in agents if a.name in job.bids), key=lambda a: (-job.bids[a.name], a.pressure))
    return [Choice(agent, f"bid {number(job.bids[agent.name])}") for agent in bidders]


def lead(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Rank a lead's team by skills. Among equals, an agent that leads no one comes first."""
    team = [a for a in agents if (job.named in (*a.leads, a.name) if job.named else a.leads or a.is_lead)]
    found = []
    for agent, reason, _ in skills(job, team):
        line = (*agent.leads, agent.name)
        line = line[line.index(job.named) if job.named else 0 :]
        found.append(Choice(agent, f"{' > '.join(line) if line[1:] else 'the lead itself'}; {reason}"))
    return sorted(found, key=lambda choice: (-choice.agent.share_of(job.skills), choice.agent.is_lead))


def affinity(job: Job, agents: Sequence[Agent]) -> list[Choice]:
    """Rank agents by a weighted score of similar past work, success, skills and availability."""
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
    """Rank the agents that fit, best first. Only `manual` gives a ready task to an agent that is full."""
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
