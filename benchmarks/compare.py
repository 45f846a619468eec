"""Measure Taskwave beside a no-op server and its peers, over stdio, and print Markdown tables.

    python benchmarks/compare.py [--peers FOLDER] [--before CHECKOUT]

FOLDER is where this was run:

    npm install --ignore-scripts task-master-ai@0.43.1 @allpepper/task-orchestrator@3.3.3 bun

Stores are made under TMPDIR. On a RAM disk a commit costs less than it would for a user.
"""

import argparse
import os
import socket
import sys
import tempfile
from collections.abc import Callable, Collection
from pathlib import Path

from comparison import peers, report, targets
from comparison.measure import GROUPS, Results, measure
from comparison.servers import Before, NoOp, Server, Taskwave
from comparison.shapes import SHAPES, make_plan
from comparison.wire import FailedError

SIZES = (1_000, 10_000, 100_000)
# A sample of each kind of call finishes three tasks, and the plan must not run out.
TASKS_PER_SAMPLE = 5


def names_from(known: Collection[str]) -> Callable[[str], list[str]]:
    def read(text: str) -> list[str]:
        if unknown := set(text.split(",")) - set(known):
            raise argparse.ArgumentTypeError(f"{', '.join(sorted(unknown))}: choose from {','.join(known)}")
        return [name for name in known if name in text.split(",")]

    return read


def counts(text: str) -> list[int]:
    return sorted({int(word.replace("k", "000")) for word in text.split(",")})


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    option = parser.add_argument
    option("--peers", type=Path, metavar="FOLDER", help="also run the peers that are installed there")
    option("--before", type=Path, metavar="CHECKOUT", help="also run an earlier Taskwave, such as the last release")
    option("--protocol-2026", action="store_true", help="speak 2026-07-28 to all servers but the peers")
    option("--sizes", type=counts, default=SIZES, help="default: 1k,10k,100k")
    option("--shapes", type=names_from(SHAPES), default=list(SHAPES), help=f"default: {','.join(SHAPES)}")
    option("--only", type=names_from(GROUPS), default=list(GROUPS), help=f"default: {','.join(GROUPS)}")
    option("--samples", type=int, default=100, help="of each quick call; a tenth as many of a slow one (default: 100)")
    option(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="keep Taskwave's seeded projects there, as SHAPE-SIZE, and use those already there. Runs work on copies",
    )
    options = parser.parse_args()
    if options.samples < 10:
        parser.error("--samples must be at least 10")
    if options.sizes[0] < (least := TASKS_PER_SAMPLE * options.samples):
        parser.error(f"{options.samples} samples need plans of at least {least} tasks: lower --samples")
    if options.peers and not peers.installed(options.peers):
        parser.error(f"no peer is installed in {options.peers}, or its runtime is missing: see --help")
    if options.before and not (options.before / "taskwave" / "__main__.py").is_file():
        parser.error(f"{options.before} is not a checkout of Taskwave: give the folder that holds taskwave/")
    return options


def run(options: argparse.Namespace, scratch: Path, dead_end: str) -> Results:
    results = Results()
    found = peers.installed(options.peers) if options.peers else []
    results.versions = {peer.kind.name: peer.version for peer in found}
    seeds = (options.keep or scratch / "seeds").resolve()
    for shape in options.shapes:
        with tempfile.TemporaryDirectory(dir=scratch) as work:
            servers: list[Server] = [NoOp(Path(work), scratch / "bytecode")]
            for size in options.sizes:
                report.progress(f"{shape}: seeding {size:,} tasks")
                plan = make_plan(shape, size)
                versions = {"": Taskwave(Path(work), plan, scratch / "bytecode")}
                if options.before:
                    versions["before-"] = Before(Path(work), plan, scratch / "bytecode", options.before)
                for prefix, ours in versions.items():
                    ours.compile()
                    if (seconds := ours.seed(seeds / f"{prefix}{shape}-{size}")) is not None:
                        results.add(shape, ours, "seed", seconds)
                    servers.append(ours)
                for peer in found:
                    servers.append(theirs := peer.kind(Path(work), plan, peer.command, dead_end))
                    with results.guard(shape, theirs):
                        theirs.seed()
            for server in servers:
                server.protocol_2026 = options.protocol_2026 and not server.is_peer
            if hasattr(os, "sync"):
                os.sync()  # or the first commits would wait for the copies to reach the disk
            measure(results, shape, servers, options.only, options.samples, report.progress)
    return results


def main() -> None:
    options = read_options()
    heading = report.heading(sys.argv[1:])
    with tempfile.TemporaryDirectory(prefix="taskwave-bench-") as scratch, socket.socket() as held:
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(scratch, "automatic-backups")
        # Task Master's cloud address is pointed here: a port of our own, which accepts nothing.
        held.bind(("127.0.0.1", 0))
        try:
            results = run(options, Path(scratch), f"127.0.0.1:{held.getsockname()[1]}")
        except FailedError as error:
            sys.exit(f"The run is void. {error}")
    print(heading, report.figures(results), report.verdicts(results, targets.TARGETS), sep="\n\n")
    if options.before:
        print(f"\n{report.against_before(results)}")


if __name__ == "__main__":
    main()
