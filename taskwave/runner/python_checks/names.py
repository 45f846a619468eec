"""Resolving names to their definitions, across the files of one tree."""

import ast
import builtins
import posixpath
from collections.abc import Callable, Mapping
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from taskwave.runner.python_checks.scopes import (
    Assigned,
    Binding,
    Function,
    Imported,
    Receiver,
    Scope,
    Source,
    decorators,
    last_word,
)

# Aliases and re-exports can form a loop. Past this many steps a value is unknown.
_STEPS = 24
# Base classes from outside the project that give a subclass no attribute worth knowing.
_EMPTY_BASES = {"ABC", "Generic", "Protocol", "object"}


class Missing(Enum):
    """The value of a name that certainly does not exist."""

    MISSING = 0


MISSING = Missing.MISSING


class Module(NamedTuple):
    """A module or package of the project."""

    stem: str  # its path with no `.py` or `/__init__.py`


class Instance(NamedTuple):
    """An object of one of the project's classes."""

    of: Scope


class Method(NamedTuple):
    """A function whose first parameter is already given."""

    function: Scope


# A Scope is a function or a class. None is something that may well exist, but cannot be followed.
Value = Module | Scope | Instance | Method | Missing | None


class Project:
    """The Python files of one tree. `files` maps each path to the id of its content, and `load` parses one."""

    def __init__(self, files: Mapping[str, str], load: Callable[[str, str], Source]) -> None:
        self.files = files
        self._load = load

    def source(self, path: str) -> Source:
        """Return the parsed file. `path` must be in `files`."""
        return self._load(path, self.files[path])

    @cached_property
    def _folders(self) -> set[str]:
        return {path[:end] for path in self.files for end, letter in enumerate(path) if letter == "/"}

    @cached_property
    def _roots(self) -> list[str]:
        """Folders that are likely to be on the import path."""
        packages = {folder for folder in self._folders if f"{folder}/__init__.py" in self.files}
        parents = {posixpath.dirname(package) for package in packages} - packages
        return sorted(parents | {"", "src"}, key=lambda root: (len(root), root))

    def file_of(self, value: Value) -> str | None:
        """Return the path of the file that defines a value, if it is known."""
        if isinstance(value, Module):
            paths = (posixpath.join(value.stem, "__init__.py"), f"{value.stem}.py")
            return next((path for path in paths if path in self.files), None)
        if isinstance(value, Instance | Method):
            return value[0].path
        return value.path if isinstance(value, Scope) else None

    def module(self, imported: Imported, importer: str) -> Module | Missing:
        """Find the module that an import in the file `importer` refers to."""
        folders = importer.split("/")[:-1]
        above = ["/".join(folders[:depth]) for depth in range(len(folders), -1, -1)]
        if imported.level:
            roots = above[imported.level - 1 : imported.level]
        else:
            roots = [folder for folder in above if f"{folder}/__init__.py" not in self.files] + self._roots
        found = [Module("/".join(filter(None, (root, *imported.module.split("."))))) for root in roots]
        real = [module for module in found if self.file_of(module)]
        return next(iter(real or [each for each in found if each.stem in self._folders]), MISSING)

    def imported(self, imported: Imported, importer: str, steps: int = _STEPS) -> Value:
        """Resolve the module or name that an import in the file `importer` brings in."""
        module = self.module(imported, importer)
        if module is MISSING or imported.name is None:
            return module
        return self.member(module, imported.name, steps)

    def value(self, node: ast.AST | None, scope: Scope, steps: int = _STEPS) -> Value:
        """Resolve an expression.

        For `a.b.c` the result is MISSING only if `c` is what is missing, so that each fault is reported once.
        """
        if steps <= 0:
            return None
        if isinstance(node, ast.Name):
            if bindings := scope.lookup(node.id):
                return self._bound(bindings, steps)
            if hasattr(builtins, node.id) or node.id.startswith("__"):
                return None
            return self._starred(scope.top, node.id, steps)
        if isinstance(node, ast.Attribute):
            return self.member(self.value(node.value, scope, steps - 1), node.attr, steps - 1)
        if isinstance(node, ast.Call):
            if isinstance(node.func, ast.Name) and node.func.id == "super" and scope.parent:
                bases = getattr(scope.parent.node, "bases", [])
                return self._instance(bases[0], scope.parent.parent, steps) if len(bases) == 1 else None
            called = self.value(node.func, scope, steps - 1)
            called = called.function if isinstance(called, Method) else called
            if isinstance(called, Scope) and isinstance(called.node, ast.FunctionDef):
                return self._instance(called.node.returns, called.parent, steps)
            return Instance(called) if isinstance(called, Scope) and called.is_class else None
        return None

    def member(self, owner: Value, name: str, steps: int = _STEPS) -> Value:
        """Resolve the attribute `name` of a module, class or instance."""
        if steps <= 0:
            return None
        if isinstance(owner, Module):
            return self._in_module(owner, name, steps)
        cls = owner.of if isinstance(owner, Instance) else owner
        if not (isinstance(cls, Scope) and cls.is_class):
            return None
        lineage, complete = self.lineage(cls, steps)
        for each in lineage:
            if bindings := each.names.get(name, []) + each.attributes.get(name, []):
                found = self._bound(bindings, steps)
                if not (isinstance(found, Scope) and isinstance(found.node, Function)):
                    return found
                marks = decorators(found.node)
                if found.parent is not each or any(mark.endswith("property") for mark in marks):
                    return None
                bound = "classmethod" in marks or (isinstance(owner, Instance) and "staticmethod" not in marks)
                return Method(found) if bound else found
        dynamic = any("__getattr__" in each.names or "__slots__" in each.names for each in lineage)
        return MISSING if complete and not dynamic and not name.startswith("__") else None

    def lineage(self, cls: Scope, steps: int = _STEPS) -> tuple[list[Scope], bool]:
        """Return a class and its bases, nearest first, and whether all of them are known."""
        found, complete = [cls], steps > 0
        for base in getattr(cls.node, "bases", []) if complete and cls.parent else []:
            assert cls.parent
            value = self.value(base.value if isinstance(base, ast.Subscript) else base, cls.parent, steps - 1)
            if isinstance(value, Scope) and value.is_class and value is not cls:
                more, known = self.lineage(value, steps - 2)
                # A base that two parents share comes after both.
                found, complete = [each for each in found if each not in more] + more, complete and known
            elif last_word(base) not in _EMPTY_BASES:
                complete = False
        return found, complete

    def _in_module(self, module: Module, name: str, steps: int) -> Value:
        child = Module(posixpath.join(module.stem, name))
        exists = self.file_of(child) or child.stem in self._folders
        path = self.file_of(module)
        if path is None:
            return child if exists else MISSING
        source = self.source(path)
        if name in source.top.names:
            return self._bound(source.top.names[name], steps) or (child if exists else None)
        if exists:
            return child
        if source.error or "__getattr__" in source.top.names or name.startswith("__"):
            return None
        return self._starred(source.top, name, steps)

    def _starred(self, top: Scope, name: str, steps: int) -> Value:
        for star in reversed(top.stars):
            module = self.module(star, top.path)
            found = None if module is MISSING else self.member(module, name, steps // 2)
            if found is not MISSING:
                return found
        return MISSING

    def _bound(self, bindings: list[Binding], steps: int) -> Value:
        if len(bindings) > 1:
            bindings = [each for each in bindings if "overload" not in each.decorators]
        if len(bindings) > 1 and isinstance(bindings[0].what, Imported):
            bindings = bindings[:1] if all(each.what == bindings[0].what for each in bindings) else bindings
        if len(bindings) != 1:
            return None
        what, scope = bindings[0].what, bindings[0].scope
        found: Value = None
        if isinstance(what, Scope):
            found = what
        elif isinstance(what, Receiver):
            found = Instance(what.owner) if what.instance else what.owner
        elif isinstance(what, Imported):
            found = self.imported(what, scope.path, steps - 1)
        elif isinstance(what, Assigned):
            found = self._instance(what.annotation, scope, steps) or self.value(what.value, scope, steps - 1)
        return None if found is MISSING else found

    def _instance(self, annotation: ast.expr | None, scope: Scope | None, steps: int) -> Instance | None:
        if isinstance(annotation, ast.BinOp) and getattr(annotation.right, "value", 0) is None:
            annotation = annotation.left  # X | None
        if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
            annotation = ast.Name(annotation.value)
        cls = self.value(annotation, scope, steps - 1) if scope else None
        return Instance(cls) if isinstance(cls, Scope) and cls.is_class else None
