"""Parsing one file into scopes: which names each scope binds, and which scope each expression is in."""

import ast
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

Function = ast.FunctionDef | ast.AsyncFunctionDef
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class Imported(NamedTuple):
    """What an import statement names. `level` counts its leading dots."""

    level: int
    module: str
    name: str | None  # None for `import module`

    def __str__(self) -> str:
        dots = "." * self.level
        return dots + ".".join(filter(None, (self.module, self.name)))


class Assigned(NamedTuple):
    """The value and the annotation of an assignment or a parameter."""

    value: ast.expr | None
    annotation: ast.expr | None


class Receiver(NamedTuple):
    """The first parameter of a method."""

    owner: "Scope"
    instance: bool


@dataclass(eq=False)
class Binding:
    """One place where a name gets a value."""

    what: "Scope | Imported | Assigned | Receiver | None"  # None: nothing is known of its value
    scope: "Scope"  # where its expressions are read
    line: int
    plain: bool  # a statement of the scope's own body, under no `if` or `try`

    @property
    def decorators(self) -> list[str]:
        """The decorators, if this binds a function or a class."""
        return decorators(self.what.node) if isinstance(self.what, Scope) else []


@dataclass(eq=False)
class Scope:
    """A module, class, function, lambda or comprehension, with the names that it binds."""

    node: ast.AST
    parent: "Scope | None"
    path: str
    names: dict[str, list[Binding]] = field(default_factory=dict)
    attributes: dict[str, list[Binding]] = field(default_factory=dict)  # a class's `self.x = ...`
    stars: list[Imported] = field(default_factory=list)
    shared: set[str] = field(default_factory=set)  # declared `global`

    @property
    def is_class(self) -> bool:
        """Whether this is the body of a class."""
        return isinstance(self.node, ast.ClassDef)

    @property
    def top(self) -> "Scope":
        """The scope of the whole module."""
        return self.parent.top if self.parent else self

    @property
    def title(self) -> str:
        """Its dotted name within the file."""
        outer = self.parent.title if self.parent else ""
        return ".".join(filter(None, (outer, getattr(self.node, "name", ""))))

    def lookup(self, name: str) -> list[Binding]:
        """Return the bindings of a name in the nearest scope that has it. Like Python, skip enclosing classes."""
        scope: Scope | None = self
        while scope:
            if name in scope.names and (scope is self or not scope.is_class):
                return scope.names[name]
            scope = scope.parent
        return []


@dataclass
class Source:
    """A parsed file. If it does not parse, `error` holds the line and the message."""

    top: Scope
    scopes: list[Scope] = field(default_factory=list)
    uses: list[tuple[ast.Name | ast.Attribute | ast.Call, Scope]] = field(default_factory=list)
    imports: list[tuple[Imported, int]] = field(default_factory=list)
    awaited: set[ast.AST] = field(default_factory=set)
    error: tuple[int, str] | None = None


def decorators(node: ast.AST) -> list[str]:
    """List the last name of each decorator: `setter` for `@size.setter`, `cache` for `@functools.cache()`."""
    called = (each.func if isinstance(each, ast.Call) else each for each in getattr(node, "decorator_list", ()))
    return [last_word(each) for each in called]


def last_word(node: ast.AST) -> str:
    """Return the last name in an expression: `c` for `a.b.c` or `a.c[int]`."""
    if isinstance(node, ast.Subscript):
        node = node.value
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def parse(path: str, text: bytes) -> Source:
    """Parse a file. A syntax error is recorded in the result, not raised."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        where = getattr(error, "lineno", None) or 1, getattr(error, "msg", str(error))
        return Source(Scope(ast.Module([], []), None, path), error=where)
    source = Source(Scope(tree, None, path))
    source.scopes.append(source.top)
    # A stack, since generated code nests deeper than Python recurses.
    pending: list[tuple[ast.AST, Scope, bool]] = [(node, source.top, True) for node in reversed(tree.body)]
    while pending:
        pending += reversed(_visit(source, *pending.pop()))
    return source


def _visit(source: Source, node: ast.AST, scope: Scope, plain: bool) -> list[tuple[ast.AST, Scope, bool]]:
    """Record one node, and return the nodes to visit next."""

    def bind(name: str, what: Scope | Imported | Assigned | None = None) -> None:
        owner = scope.top if name in scope.shared else scope
        binding = Binding(what, scope, getattr(node, "lineno", 1), plain and owner is scope)
        owner.names.setdefault(name, []).append(binding)

    children = list(ast.iter_child_nodes(node))
    if isinstance(node, (Function, ast.ClassDef, ast.Lambda, *_COMPREHENSIONS)):
        inner = Scope(node, scope, scope.path)
        source.scopes.append(inner)
        if isinstance(node, Function | ast.Lambda):
            _bind_parameters(node.args, inner, scope)
        if isinstance(node, Function | ast.ClassDef):
            bind(node.name, inner)
            body = set(node.body)
            return [(child, inner, True) if child in body else (child, scope, False) for child in children]
        return [(child, inner, False) for child in children]
    if isinstance(node, ast.Import):
        for alias in node.names:
            source.imports.append((Imported(0, alias.name, None), node.lineno))
            first = alias.name.partition(".")[0]
            bind(alias.asname or first, Imported(0, alias.name if alias.asname else first, None))
    elif isinstance(node, ast.ImportFrom):
        for alias in node.names:
            imported = Imported(node.level, node.module or "", None if alias.name == "*" else alias.name)
            source.imports.append((imported, node.lineno))
            if imported.name:
                bind(alias.asname or alias.name, imported)
            else:
                scope.stars.append(imported)
    elif isinstance(node, ast.Assign | ast.AnnAssign):
        assigned = Assigned(node.value, getattr(node, "annotation", None))
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            if isinstance(target, ast.Name):
                bind(target.id, assigned)
                children.remove(target)
            elif _bind_attribute(target, scope, assigned):
                children.remove(target)
    elif isinstance(node, ast.Name | ast.Attribute) and not isinstance(node.ctx, ast.Load):
        if isinstance(node, ast.Name):
            bind(node.id)
        _bind_attribute(node, scope, None)
    elif isinstance(node, ast.Name | ast.Attribute | ast.Call):
        source.uses.append((node, scope))
    elif isinstance(node, ast.Await):
        source.awaited.add(node.value)
    elif isinstance(node, ast.Global):
        scope.shared.update(node.names)
    elif isinstance(node, ast.ExceptHandler | ast.MatchAs | ast.MatchStar) and node.name:
        bind(node.name)
    elif isinstance(node, ast.MatchMapping) and node.rest:
        bind(node.rest)
    return [(child, scope, False) for child in children]


def _bind_parameters(args: ast.arguments, inner: Scope, outer: Scope) -> None:
    positional, marks = [*args.posonlyargs, *args.args], decorators(inner.node)
    for arg in filter(None, (*positional, *args.kwonlyargs, args.vararg, args.kwarg)):
        what: Assigned | Receiver | None = Assigned(None, arg.annotation)
        if arg in (args.vararg, args.kwarg):
            what = None
        elif outer.is_class and [arg] == positional[:1] and "staticmethod" not in marks:
            what = Receiver(outer, instance="classmethod" not in marks and arg.arg != "cls")
        inner.names[arg.arg] = [Binding(what, outer, arg.lineno, False)]


def _bind_attribute(target: ast.AST, scope: Scope, what: Assigned | None) -> bool:
    if isinstance(target, ast.Attribute) and isinstance(target.value, ast.Name):
        for binding in scope.lookup(target.value.id)[:1]:
            if isinstance(binding.what, Receiver):
                stored = Binding(what, scope, target.lineno, False)
                binding.what.owner.attributes.setdefault(target.attr, []).append(stored)
                return True
    return False
