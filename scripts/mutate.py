"""Make small wrong changes (mutants) to a copy of the code, and list those that no test notices.

    pip install -e ".[dev,mutation]"
    python scripts/mutate.py service/core/gates service/tasks/finish.py
    python scripts/mutate.py runner/git --tests tests/runner/git --sample 40

mutmut writes the mutants. This script runs them, because `mutmut run` tries every test that calls the changed
function, which is nearly every test for a rule that runs on each write. Here a mutant meets only the tests that reach
its statement, with the likeliest first. Code that tests reach only in another process is reported as "unreached".
"""

import argparse
import ast
import contextlib
import difflib
import os
import random
import re
import select
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import coverage
import pytest
from _pytest.runner import runtestprotocol
from mutmut.mutation.file_mutation import mutate_file_contents
from mutmut.mutation.trampoline import set_mutant_under_test

ROOT = Path(__file__).resolve().parent.parent
QUICK = "not postgres and not state_machine and not random_runs"
SETTINGS = "[mutmut]\nsource_paths = taskwave\ndisable_mutation_types =\n  string.lower\n  string.upper\n"
# mutmut changes a string by putting XX at both ends. If the string has a space, only a message's wording changes.
WORDING = re.compile(r"XX[^\"']* [^\"']*XX")


@dataclass
class Mutant:
    name: str
    file: Path
    lines: range  # the statement that it changes, in the file as mutmut rewrote it
    diff: str


def write_mutants(file: Path) -> Iterator[Mutant]:
    """Rewrite a file so that it holds all its mutants, each switched off."""
    mutated = mutate_file_contents(str(file), file.read_text())
    file.write_text(mutated.code)
    lines, spans = mutated.code.splitlines(), mutated.line_span_by_function_name
    statements = [node for node in ast.walk(ast.parse(mutated.code)) if isinstance(node, ast.stmt)]
    for name in mutated.mutant_names:
        original = name.rpartition("_")[0] + "_orig"
        old = lines[spans[original].start - 1 : spans[original].end]
        new = [line.replace(name, original) for line in lines[spans[name].start - 1 : spans[name].end]]
        changes = [each for each in difflib.SequenceMatcher(None, old, new).get_opcodes() if each[0] != "equal"]
        changes = [each for each in changes if "".join(old[each[1] : each[2]] + new[each[3] : each[4]]).strip()]
        if not changes:
            continue
        _, start, end, new_start, new_end = changes[0]
        line = spans[original].start + start
        inner = max((node for node in statements if node.lineno <= line <= node.end_lineno), key=lambda n: n.lineno)
        removed, added = (" ".join(map(str.strip, part)) for part in (old[start:end], new[new_start:new_end]))
        yield Mutant(
            name=".".join([*file.with_suffix("").parts, name]),
            file=file.resolve(),
            lines=range(inner.lineno, inner.end_lineno + 1),
            diff=f"  - {removed}\n  + {added}",
        )


def passes(test: pytest.Item) -> bool:
    return not any(report.failed for report in runtestprotocol(test, log=False))


class Trial:
    """A pytest plugin that runs the tests once as they are, and then once for each mutant."""

    def __init__(self, mutants: list[Mutant]) -> None:
        self.mutants = mutants
        self.seconds: dict[pytest.Item, float] = {}
        self.kills: dict[Path, dict[pytest.Item, list[int]]] = {mutant.file: {} for mutant in mutants}
        self.counts: Counter[str] = Counter()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed or not session.items:
            raise session.Interrupted("the tests could not be collected")
        reached = self.measure(session.items)
        for mutant in self.mutants:
            names = {name for line in mutant.lines for name in reached[mutant.file].get(line, ())}
            tests = [test for test in self.seconds if test.nodeid in names]
            verdict = self.judge(mutant, tests) if tests else "unreached"
            self.counts[verdict] += 1
            print(verdict, mutant.name, flush=True)
            if verdict != "killed":
                print(mutant.diff, flush=True)
        return True

    def measure(self, tests: list[pytest.Item]) -> dict[Path, dict[int, list[str]]]:
        """Time each test, and find the tests that reach each line."""
        tracer = coverage.Coverage(data_file=None, include=[str(file) for file in self.kills])
        with tracer.collect():
            for test in tests:
                tracer.switch_context(test.nodeid)
                start = time.monotonic()
                if passes(test):
                    self.seconds[test] = time.monotonic() - start
                else:
                    print("left out, because it fails without a mutant:", test.nodeid, flush=True)
        return {file: tracer.get_data().contexts_by_lineno(str(file)) for file in self.kills}

    def judge(self, mutant: Mutant, tests: list[pytest.Item]) -> str:
        """Run tests in a child process until one fails. Tests that killed a mutant nearby go first."""
        kills = self.kills[mutant.file]

        def distance(test: pytest.Item) -> int:
            return min((abs(line - mutant.lines.start) for line in kills.get(test, ())), default=sys.maxsize)

        tests.sort(key=lambda test: (distance(test), self.seconds[test]))
        reader, writer = os.pipe()
        child = os.fork()
        if child == 0:
            try:
                os.setsid()
                set_mutant_under_test(mutant.name)
                for test in tests:
                    os.write(writer, b"." if passes(test) else b"F")
            finally:
                os._exit(0)
        os.close(writer)
        try:
            for test in tests:
                if not select.select([reader], [], [], 3 + 4 * self.seconds[test])[0]:
                    return "timeout"
                if os.read(reader, 1) != b".":
                    kills.setdefault(test, []).append(mutant.lines.start)
                    return "killed"
            return "survived"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child, signal.SIGKILL)
            os.waitpid(child, 0)
            os.close(reader)


def run(options: argparse.Namespace, scratch: Path) -> int:
    for folder in ("taskwave", "tests", "docs", "examples"):
        shutil.copytree(ROOT / folder, scratch / folder, ignore=shutil.ignore_patterns("node_modules", "__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", scratch)
    (scratch / "setup.cfg").write_text(SETTINGS)
    os.chdir(scratch)
    sys.path.insert(0, str(scratch))
    os.environ["PYTHONPATH"] = str(scratch)

    paths = [Path("taskwave", module) for module in options.modules]
    files = {file: None for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])}
    generated = [mutant for file in files for mutant in write_mutants(file)]
    mutants = [each for each in generated if not WORDING.search(each.diff) and re.search(options.only, each.name)]
    if options.sample:
        mutants = random.Random(options.seed).sample(mutants, min(options.sample, len(mutants)))
    print(f"{len(generated)} mutants generated, {len(mutants)} chosen", flush=True)
    if not mutants:
        return 1
    trial = Trial(mutants)
    flags = ["-qq", "-s", "--tb=no", "-k", options.k, f"--basetemp={scratch / 'tmp'}"]
    status = pytest.main([*flags, *options.tests], plugins=[trial])
    print(", ".join(f"{count} {verdict}" for verdict, count in trial.counts.items()))
    return status


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("modules", nargs="+", help="files or folders inside taskwave/")
    parser.add_argument("--tests", nargs="+", default=["tests/service/tasks"], help="test files or folders")
    parser.add_argument("-k", default=QUICK, help="which tests to use, as for pytest (default: %(default)s)")
    parser.add_argument("--only", default="", metavar="REGEX", help="run only the mutants whose names match")
    parser.add_argument("--sample", type=int, metavar="N", help="run N mutants, chosen at random")
    parser.add_argument("--seed", type=int, default=1, help="for --sample")
    options = parser.parse_args()
    for module in options.modules:
        path = (ROOT / "taskwave" / module).resolve()
        if Path(module).is_absolute() or ".." in Path(module).parts or not path.exists():
            parser.error(f"{module} is not inside taskwave/. Give a path such as service/tasks/finish.py.")
    with tempfile.TemporaryDirectory(prefix="taskwave-mutants-", ignore_cleanup_errors=True) as scratch:
        return run(options, Path(scratch).resolve())


if __name__ == "__main__":
    sys.exit(main())
