"""Imports point one way, and no folder grows too large to take in."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "taskwave"
FRONT_ENDS = {"cli", "server", "board", "runner", "api", "prompts", "tools", "__init__", "__main__"}
PURE = {"planner", "formats", "llm", "workflows", "clients"}
# What each part of taskwave/ may import, besides itself.
LAYERS = {
    "model": set(),
    **{name: {"model"} for name in ("store", "planner", "llm")},
    "formats": {"model", "planner"},
    "workflows": {"model", "planner", "formats"},
    "clients": {"model", "formats"},
    "service": {"model", "store", *PURE},
    **{name: {"model", "service", *PURE, *FRONT_ENDS} for name in FRONT_ENDS},
}
# The same for each folder of taskwave/service/.
SERVICE_LAYERS = {
    "__init__": set(),
    "core": set(),
    "dates": {"core"},
    "sprints": {"core"},
    "reports": {"core", "dates", "sprints"},
    "tasks": {"core", "dates", "sprints", "reports"},
    "board": {"core", "dates", "sprints", "reports"},
    **{name: {"core", "dates", "reports", "tasks"} for name in ("planning", "agents", "transfer", "sharing")},
    "redaction": {"core", "transfer"},
}
# Imports against that order, as (who imports, what).
EXCEPTIONS = {
    # In a fresh clone, the first call loads the shared plan.
    ("taskwave.service.core.project", "taskwave.service.sharing.exchange"),
    # Reports say what is next, so they read the queue. It imports only core.
    ("taskwave.service.reports", "taskwave.service.tasks.ready_queue"),
}
# The only package that may import each of these libraries.
LIBRARY_HOMES = {
    "sqlite3": "taskwave.store",
    "aiosqlite": "taskwave.store",
    "psycopg": "taskwave.store.postgres",
    "litellm": "taskwave.llm",
}
MOST_MODULES = 22


def imports(package):
    """Each import under a folder, as the dotted names of the module and of what it imports."""
    for path in package.rglob("*.py"):
        module = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import, which this check cannot follow"
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)


def inside(name, package):
    return f"{name}.".startswith(f"{package}.")


def part_of(name, package):
    """The child of `package` that holds `name`, or None."""
    return name.removeprefix(f"{package}.").split(".")[0] if name.startswith(f"{package}.") else None


def breaks_order(module, imported, package, layers):
    source, target = part_of(module, package), part_of(imported, package)
    if source is None or target not in layers or source == target:
        return False
    return target not in layers.get(source, ())


def is_wrong(module, imported):
    if any(inside(module, who) and inside(imported, what) for who, what in EXCEPTIONS):
        return False
    if home := LIBRARY_HOMES.get(imported.split(".")[0]):
        return not inside(module, home)
    orders = [("taskwave", LAYERS), ("taskwave.service", SERVICE_LAYERS)]
    return any(breaks_order(module, imported, package, layers) for package, layers in orders)


def wrong_imports(package):
    return [f"{module} imports {imported}" for module, imported in imports(package) if is_wrong(module, imported)]


def crowded_folders(package):
    modules = [path for path in package.rglob("*") if path.suffix in (".py", ".js")]
    counts = Counter(path.parent.relative_to(package).as_posix() for path in modules)
    return {folder: count for folder, count in counts.items() if count > MOST_MODULES}


def test_each_package_imports_only_from_below():
    assert wrong_imports(PACKAGE) == []


@pytest.mark.parametrize(("folder", "layers"), [(PACKAGE, LAYERS), (PACKAGE / "service", SERVICE_LAYERS)])
def test_every_part_has_a_place_in_the_order(folder, layers):
    parts = {path.relative_to(folder).parts[0].removesuffix(".py") for path in folder.rglob("*.py")}
    assert parts == set(layers)


def test_the_order_of_the_service_folders_has_no_cycle():
    assert set(TopologicalSorter(SERVICE_LAYERS).static_order()) == set(SERVICE_LAYERS)


def test_no_folder_has_too_many_modules():
    assert crowded_folders(PACKAGE) == {}


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("planner/a.py", "from taskwave.formats import decoding"),
        ("cli/a.py", "from taskwave import store"),
        ("service/core/a.py", "from taskwave.service.reports.history import changes"),
        ("service/reports/a.py", "from taskwave.service.tasks import lifecycle"),
        ("service/tasks/a.py", "def late(): import taskwave.service.planning.decompose"),
        ("service/agents/a.py", "from taskwave.service import transfer"),
        ("service/core/a.py", "import sqlite3"),
        ("cli/a.py", "from aiosqlite import connect"),
        ("store/postgres_like.py", "import psycopg.rows"),
        ("service/planning/a.py", "import litellm"),
    ],
)
def test_a_wrong_import_is_seen(tmp_path, file, line):
    path = tmp_path / "taskwave" / file
    path.parent.mkdir(parents=True)
    path.write_text(line)
    assert len(wrong_imports(tmp_path / "taskwave")) == 1


def test_a_crowded_folder_is_seen(tmp_path):
    for number in range(MOST_MODULES):
        (tmp_path / f"module{number}.py").touch()
    assert crowded_folders(tmp_path) == {}
    (tmp_path / "one_more.js").touch()
    assert crowded_folders(tmp_path) == {".": MOST_MODULES + 1}
