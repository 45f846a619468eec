"""The replies of `share`, `pull` and `push`."""

from typing import NotRequired, TypedDict


class ExchangeReply(TypedDict):
    remote: str
    url: NotRequired[str]  # only from `share`
    auto: NotRequired[bool]  # only from `share`
    created: list[str]  # the tasks that the pull added
    updated: list[str]  # the tasks that it changed
    pushed: NotRequired[int]  # how many tasks and records were sent
    dry_run: NotRequired[bool]
    change: NotRequired[int]
    warnings: NotRequired[list[str]]


class StopReply(TypedDict):
    stopped: bool
