"""The shape of each reply about agents. As in `reports.types`, None and empty lists are dropped before sending."""

from typing import NotRequired, TypedDict

from taskwave.model.agents import Strategy
from taskwave.service.reports.types import Reply, TaskStub, WriteReply


class AgentView(TypedDict):
    name: str
    description: str | None
    skills: list[str]
    capacity: int | None
    cost: float | None
    lead: str | None
    load: int  # the tasks that it holds, and the ready ones assigned to it
    backlog: int | None  # the tasks assigned to it that are not ready


class TrackRecord(TypedDict):
    done: int | None
    failed: int | None
    abandoned: int | None
    success_rate: float | None
    mean_minutes: float | None
    mean_cost: float | None
    total_cost: float | None


class Registration(TypedDict, total=False):
    registered: bool  # present only if false


class ListedAgent(AgentView, TrackRecord, Registration):
    """An agent in a list."""


class AgentList(Reply):
    agents: list[ListedAgent]
    total: int
    cursor: str | None
    warnings: NotRequired[list[str]]


class RegisterReply(WriteReply):
    agents: list[AgentView]


class RemoveReply(WriteReply):
    removed: str


class BidView(TypedDict):
    name: str
    bid: float


class BidReply(WriteReply):
    id: str
    bids: list[BidView]  # highest first


class ChoiceView(TypedDict):
    assignee: str
    reason: str
    score: float | None


class Assignment(TaskStub, ChoiceView):
    alternatives: list[ChoiceView]  # only if a single task was routed


class Unassigned(TaskStub):
    reason: str


class RoutingReply(WriteReply):
    """The reply to recommend and to assign. Only assign has a `change`."""

    strategy: Strategy
    assignments: list[Assignment]
    unassigned: list[Unassigned]
    more: int | None  # how many tasks the limit left out
    message: NotRequired[str]


AgentsReply = AgentList | RegisterReply | RemoveReply | BidReply | RoutingReply
