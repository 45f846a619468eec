"""What is timed, and how. All sizes and servers of a shape take turns, so that drift hits them alike."""

import json
import random
import statistics
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from time import perf_counter
from typing import NamedTuple, TypeVar

from comparison import shapes
from comparison.servers import NoOp, Server, TaskServer, Taskwave
from comparison.wire import FailedError

S = TypeVar("S", bound=Server)
Sample = dict[str, float]

GROUPS = ("start", "schedule", "reads", "calls", "handoff")
_ROUNDS = 10
# A peer that needs seconds for a call gives fewer samples, spread over the same rounds.
_PEER_SECONDS = 5.0
_FEWEST = 3
_WORDS = {"rare": shapes.RARE_WORD, "common": shapes.COMMON_WORD, "universal": shapes.UNIVERSAL_WORD}


class Key(NamedTuple):
    shape: str
    server: str
    size: int
    measure: str


class Results:
    """Samples in seconds, bytes or counts."""

    def __init__(self) -> None:
        self.samples: dict[Key, list[float]] = defaultdict(list)
        self.versions: dict[str, str] = {}
        self.failures: list[str] = []

    def add(self, shape: str, server: Server, measure: str, value: float) -> None:
        self.samples[Key(shape, server.name, server.size, measure)].append(value)

    def value(self, shape: str, server: str, size: int, measure: str) -> float | None:
        """The median time, or the largest size or count. The no-op server has no store, so it stands for any size."""
        values = self.samples.get(Key(shape, server, 0 if server == NoOp.name else size, measure))
        summary = max if measure.endswith(("bytes", "count")) else statistics.median
        return summary(values) if values else None

    @contextmanager
    def guard(self, shape: str, server: Server) -> Iterator[None]:
        """A peer that fails loses all its figures for this plan. Any other failure voids the run."""
        try:
            yield
        except FailedError as error:
            if not server.is_peer:
                raise
            server.failed = True
            self.failures.append(f"{shape}, {server.size:,} tasks: {' '.join(str(error).split())}")
            for key in [key for key in self.samples if key[:3] == (shape, server.name, server.size)]:
                del self.samples[key]


class _Bench:
    def __init__(self, results: Results, shape: str) -> None:
        self.results, self.shape = results, shape
        self._dice = random.Random(0)

    def each(self, servers: Sequence[S], step: Callable[[S], object]) -> None:
        for server in servers:
            if not server.failed:
                with self.results.guard(self.shape, server):
                    step(server)

    def record(self, server: S, probe: Callable[[S], Sample]) -> None:
        for name, value in probe(server).items():
            self.results.add(self.shape, server, name, value)

    def turns(self, servers: Sequence[S], probe: Callable[[S], Sample], samples: int) -> None:
        """After one probe that is thrown away, give each server its samples in short turns, in a changing order."""
        self.each(servers, probe)
        rounds = min(_ROUNDS, samples)
        spent, taken = dict.fromkeys(servers, 0.0), dict.fromkeys(servers, 0)

        def turn(share: float, server: S) -> None:
            while taken[server] < round(samples * share):
                if server.is_peer and spent[server] > _PEER_SECONDS * share and taken[server] >= _FEWEST * share:
                    return
                began = perf_counter()
                self.record(server, probe)
                spent[server] += perf_counter() - began
                taken[server] += 1

        for done in range(1, rounds + 1):
            self.each(self._dice.sample(servers, len(servers)), partial(turn, done / rounds))

    def get(self, server: TaskServer) -> None:
        server.get(self._dice.randrange(1, server.size))


def _time(server: Server, action: Callable[[], object]) -> float:
    before = server.wire.seconds
    action()
    return server.wire.seconds - before


def _start(server: Server) -> Sample:
    seconds, tools = server.start()
    sample = {"start": seconds, "tool list bytes": len(json.dumps(tools, separators=(",", ":"), ensure_ascii=False))}
    if isinstance(server, TaskServer):
        server.get(1)
    else:
        server.wire.call("nothing")
    sample["first reply"] = server.wire.age
    server.stop()
    return sample | ({"import": server.import_sdk()} if isinstance(server, NoOp) else {})


def _schedule(server: Taskwave) -> Sample:
    # A write goes before each schedule, so that none could be answered from a cache.
    server.create()
    seconds = _time(server, server.schedule)
    server.create()
    return {"schedule": seconds, "stall": server.slowest_call_during_schedule()}


def _reads(server: Taskwave) -> Sample:
    sample = {"overview": _time(server, server.overview), "overview bytes": server.wire.reply_bytes}
    return sample | {f"search {kind}": _time(server, partial(server.search, word)) for kind, word in _WORDS.items()}


def _hand_off(server: TaskServer) -> Sample:
    calls = server.wire.calls
    sample = {"handoff": _time(server, server.hand_off), "handoff count": server.wire.calls - calls}
    return sample | ({} if server.is_peer else {"handoff bytes": server.wire.reply_bytes})


def _calls(bench: _Bench, servers: Sequence[Server], samples: int) -> None:
    def probe(names: Sequence[str], prefix: str, server: Server) -> Sample:
        if not isinstance(server, TaskServer):
            return {"get": _time(server, partial(server.wire.call, "nothing"))}
        actions: dict[str, Callable[[], None]]
        actions = {"create": server.create, "claim": server.claim, "finish": server.finish}
        actions["get"] = partial(bench.get, server)
        return {prefix + name: _time(server, actions[name]) for name in names}

    with_tasks = [server for server in servers if isinstance(server, TaskServer)]
    bench.turns(servers, partial(probe, ["get"], ""), samples)
    # A chain has one ready task, so claims and finishes must alternate.
    bench.turns(with_tasks, partial(probe, ["claim", "finish"], ""), samples)
    bench.turns(with_tasks, partial(probe, ["create"], ""), samples)
    ours = [server for server in with_tasks if not server.is_peer]
    bench.turns(ours, partial(probe, ["create", "claim", "get", "finish"], "interleaved "), samples)


def measure(
    results: Results,
    shape: str,
    servers: Sequence[Server],
    groups: Collection[str],
    samples: int,
    progress: Callable[[str], None],
) -> None:
    bench, few = _Bench(results, shape), max(_FEWEST, samples // 10)
    ours = [server for server in servers if isinstance(server, Taskwave)]
    with_tasks = [server for server in servers if isinstance(server, TaskServer)]

    def wanted(group: str) -> bool:
        if group in groups:
            progress(f"{shape}: {group}")
        return group in groups

    try:
        # Compiling takes memory, so a start that fills the bytecode folder is not one that is weighed.
        bench.each([server for server in servers if not server.is_peer], _start)
        if wanted("start"):
            bench.turns(servers, _start, few)
            bench.turns(ours, lambda server: {"status": server.status_command()}, few)
        if wanted("schedule"):
            # While every task is open, and in processes of its own, as it takes memory.
            bench.each(ours, Server.start)
            bench.turns(ours, _schedule, few)
            for server in ours:
                results.add(shape, server, "schedule memory bytes", server.wire.peak_memory())
                server.stop()
        if {"reads", "calls", "handoff"}.isdisjoint(groups):
            return
        bench.each(servers, Server.start)
        if wanted("handoff"):
            bench.each(with_tasks, lambda server: server.claim())
            bench.turns(with_tasks, _hand_off, samples)
            bench.each(with_tasks, lambda server: server.finish())
        if wanted("calls"):
            _calls(bench, servers, samples)
        if wanted("reads"):
            # With work done and a task held, an overview has something to say.
            bench.each(ours, Taskwave.claim)
            bench.turns(ours, _reads, few)
        if {"reads", "calls", "handoff"}.issubset(groups):
            bench.each(servers, lambda server: results.add(shape, server, "memory bytes", server.wire.peak_memory()))
    finally:
        for running in servers:
            running.stop()
