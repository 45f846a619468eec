"""Imports point one way."""

import ast

from tests.support import ROOT

FRONT_ENDS = {"cli", "server", "board", "runner", "api", "prompts", "tools", "__init__", "__main__"}
PURE = {"planner", "formats", "llm", "workflows", "clients"}
MAY_IMPORT = {
    "model": set(),
    **{name: {"model"} for name in ("store", "planner", "formats", "llm")},
    **{name: {"model", "formats"} for name in ("workflows", "clients")},
    "service": {"model", "store", *PURE},
    **{name: {"model", "service", *PURE, *FRONT_ENDS} for name in FRONT_ENDS},
}
ONLY_IN = {"sqlite3": {"store"}, "aiosqlite": {"store"}, "psycopg": {"store"}, "litellm": {"llm"}}


def imports():
    for path in (ROOT / "taskwave").rglob("*.py"):
        package = path.relative_to(ROOT / "taskwave").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import, which this check cannot follow"
                yield from ((path, package, f"{node.module}.{alias.name}".split(".")) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path, package, alias.name.split(".")) for alias in node.names)


def test_each_package_imports_only_from_below():
    wrong = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for path, package, name in imports()
        if (name[0] == "taskwave" and name[1] in MAY_IMPORT and name[1] not in {package, *MAY_IMPORT[package]})
        or package not in ONLY_IN.get(name[0], {package})
    ]
    assert wrong == []
