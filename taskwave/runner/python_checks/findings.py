"""Checking the imports, names, calls and definitions of one file in one tree."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from taskwave.runner.python_checks.calls import certain, misfit, signature
from taskwave.runner.python_checks.names import MISSING, Module, Project
from taskwave.runner.python_checks.scopes import Assigned, Binding, Imported, Scope, Source, decorators

# Identifies a spot across versions of a file: the kind of check, then names. It has no line number, as lines move.
Key = tuple[str, ...]

# Decorators under which a name is meant to be defined again.
_REDEFINING = {"overload", "setter", "getter", "deleter", "register", "expression"}


@dataclass(frozen=True)
class Finding:
    """The result of one check at one spot. `fault` is None if the code there is correct."""

    line: int
    fault: str | None
    other: str | None = None
    needs_precedent: bool = False  # a fault only if the same spot was correct before the merge
    # For a call:
    subject: str = ""
    parameters: tuple[str, ...] = ()
    passed: int = 0


Findings = Iterator[tuple[Key, Finding]]


def findings_in(project: Project, path: str) -> dict[Key, Finding]:
    """Run every check on a file. If several findings share a key, one with a fault is kept."""
    source = project.source(path)
    if source.error:
        return {("syntax",): Finding(source.error[0], f"the file no longer parses: {source.error[1]}")}
    found: dict[Key, Finding] = {}
    for check in (_imports, _uses, _calls, _redefinitions, _cycles):
        for key, finding in check(project, source):
            if key not in found or (finding.fault and not found[key].fault):
                found[key] = finding
    return found


def _text(node: ast.AST) -> str:
    try:
        return ast.unparse(node)
    except RecursionError:
        return "…"


def _reference(line: int, name: str, missing: bool, other: str | None) -> Finding:
    fault = f"{name} is used here, but was removed or renamed" if missing else None
    return Finding(line, fault, other, needs_precedent=True)


def _imports(project: Project, source: Source) -> Findings:
    path = source.top.path
    for imported, line in source.imports:
        missing = project.imported(imported, path) is MISSING
        other = project.file_of(project.module(imported, path))
        yield ("removed", "import", str(imported)), _reference(line, str(imported), missing, other)


def _uses(project: Project, source: Source) -> Findings:
    for node, scope in source.uses:
        if isinstance(node, ast.Name):
            missing = project.value(node, scope) is MISSING
            yield ("removed", node.id), _reference(node.lineno, node.id, missing, None)
        elif isinstance(node, ast.Attribute) and (other := project.file_of(project.value(node.value, scope))):
            missing, name = project.value(node, scope) is MISSING, _text(node)
            yield ("removed", scope.title, name), _reference(node.lineno, name, missing, other)


def _calls(project: Project, source: Source) -> Findings:
    for call, scope in source.uses:
        if not isinstance(call, ast.Call):
            continue
        if not (found := signature(project, project.value(call.func, scope))):
            continue
        (wanted, definition), name = found, _text(call.func)
        # A new decorator may supply arguments itself, so calls are compared only under the same decorators.
        marks = [mark for mark in decorators(definition.node) if not mark.endswith(("method", "dataclass"))]
        key = ("signature", scope.title, _text(call), *marks)
        why = misfit(wanted, call)
        fault = why and f"the signature of {name} changed, and this call no longer fits: {why}"
        positional = tuple(p.name for p in wanted.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD)
        yield key, Finding(call.lineno, fault, definition.path, True, name, positional, certain(call))

        is_async, awaited = isinstance(definition.node, ast.AsyncFunctionDef), call in source.awaited
        change = "is no longer async, but is awaited" if awaited else "is now async, but is not awaited"
        fault = f"{name} {change}" if is_async != awaited else None
        yield (*key, f"awaited={awaited}"), Finding(call.lineno, fault, definition.path, True)


def _redefinitions(project: Project, source: Source) -> Findings:
    for scope in source.scopes:
        for name, bindings in scope.names.items():
            if len(bindings) < 2 or name == "_":
                continue
            distinct: dict[object, Binding] = {}
            for binding in bindings:
                if binding.plain and (meaning := _meaning(project, name, binding, scope)):
                    distinct.setdefault(meaning, binding)
            rivals = list(distinct.values())
            for count, again in enumerate(rivals[1:], 2):
                first = rivals[0]
                if isinstance(first.what, Imported) or isinstance(again.what, Imported):
                    kind, fault = "import", f"{name} is {_origin(again)} here, and {_origin(first)}"
                else:
                    kind, fault = "duplicate", f"{name} is defined twice: here, and"
                yield (
                    (kind, scope.title, name, str(count)),
                    Finding(again.line, f"{fault} on line {first.line}"),
                )


def _origin(binding: Binding) -> str:
    return f"imported as {binding.what}" if isinstance(binding.what, Imported) else "defined"


def _meaning(project: Project, name: str, binding: Binding, scope: Scope) -> object:
    """Return a value that is equal for two bindings that do not clash, or None for a binding that never clashes."""
    what = binding.what
    if isinstance(what, Imported):
        found = project.imported(what, scope.path)
        return found if isinstance(found, Scope | Module) else what
    if isinstance(what, Scope):
        return None if _REDEFINING.intersection(binding.decorators) else what
    # Variables are assigned again all the time. Constants and a class's fields are not.
    if isinstance(what, Assigned) and what.value and (scope.is_class or (name.isupper() and not scope.parent)):
        builds_on_itself = any(getattr(node, "id", None) == name for node in ast.walk(what.value))
        return None if builds_on_itself else _text(what.value)
    return None


def _eager_imports(project: Project, path: str) -> Iterator[tuple[str, str | None, int]]:
    """Yield (file, imported name, line) for each import that always runs when this file is loaded."""
    for bindings in project.source(path).top.names.values():
        for binding in bindings:
            what = binding.what
            if binding.plain and isinstance(what, Imported):
                found = project.imported(what, path)
                whole = isinstance(found, Module)
                if target := project.file_of(found if whole else project.module(what, path)):
                    yield target, None if whole else what.name, binding.line


def _cycles(project: Project, source: Source) -> Findings:
    """Find a circular import that asks this file for a name before the name is defined."""
    path = source.top.path
    # The packages around a file have begun to load before it does, and are not entered again.
    seen = {path, *(f"{path[:end]}/__init__.py" for end, letter in enumerate(path) if letter == "/")}
    for start, _, line in sorted(_eager_imports(project, path), key=lambda found: found[2]):
        pending = [start]
        while pending:
            if (current := pending.pop()) in seen:
                continue
            seen.add(current)
            for target, name, _ in _eager_imports(project, current):
                pending.append(target)
                if target == path and name in source.top.names and source.top.names[name][0].line > line:
                    fault = f"this import is circular: {current} imports {name} before it is defined"
                    yield ("import", "cycle"), Finding(line, fault, current)
