"""Checking a call's arguments against the signature of the function or class that it calls."""

import ast
from inspect import Parameter, Signature

from taskwave.runner.python_checks.names import Instance, Method, Project, Value
from taskwave.runner.python_checks.scopes import Assigned, Function, Scope, decorators, last_word


def signature(project: Project, called: Value) -> tuple[Signature, Scope] | None:
    """Return the signature that a caller must match and the definition that it comes from, or None if unknown."""
    try:
        if isinstance(called, Scope) and called.is_class:
            return _constructor(project, called)
        scope = called.function if isinstance(called, Method) else called
        if isinstance(scope, Scope) and isinstance(scope.node, Function):
            return Signature(_parameters(scope.node.args, bound=isinstance(called, Method))), scope
    except ValueError:  # parameters that Python itself would refuse
        pass
    return None


def misfit(wanted: Signature, call: ast.Call) -> str | None:
    """Return why the call does not match the signature, or None if it does."""
    spread = any(isinstance(arg, ast.Starred) for arg in call.args)
    keywords = {keyword.arg: None for keyword in call.keywords if keyword.arg}
    open_ended = spread or len(keywords) < len(call.keywords)
    try:
        (wanted.bind_partial if open_ended else wanted.bind)(*[None] * certain(call), **keywords)
    except TypeError as error:
        return str(error)
    return None


def certain(call: ast.Call) -> int:
    """Count the positional arguments that come before any `*`."""
    return next((n for n, arg in enumerate(call.args) if isinstance(arg, ast.Starred)), len(call.args))


def _parameter(name: str, kind: str, optional: bool = False) -> Parameter:
    return Parameter(name, getattr(Parameter, kind), default=None if optional else Parameter.empty)


def _parameters(args: ast.arguments, *, bound: bool) -> list[Parameter]:
    positional = [*args.posonlyargs, *args.args]
    required = len(positional) - len(args.defaults)
    found = [
        _parameter(arg.arg, "POSITIONAL_OR_KEYWORD" if arg in args.args else "POSITIONAL_ONLY", n >= required)
        for n, arg in enumerate(positional)
    ][bound:]
    found += [_parameter(args.vararg.arg, "VAR_POSITIONAL")] if args.vararg else []
    for arg, default in zip(args.kwonlyargs, args.kw_defaults, strict=True):
        found.append(_parameter(arg.arg, "KEYWORD_ONLY", default is not None))
    return found + ([_parameter(args.kwarg.arg, "VAR_KEYWORD")] if args.kwarg else [])


def _constructor(project: Project, cls: Scope) -> tuple[Signature, Scope] | None:
    lineage, complete = project.lineage(cls)
    for each in lineage:
        if "__init__" in each.names:
            found = signature(project, project.member(Instance(each), "__init__"))
            return (found[0], each) if found else None
        named_tuple = "NamedTuple" in map(last_word, getattr(each.node, "bases", []))
        if named_tuple or (complete and "dataclass" in decorators(each.node)):
            records = [base for base in reversed(lineage) if "dataclass" in decorators(base.node)]
            fields = {field.name: field for base in records or [each] for field in _fields(base)}
            return Signature(sorted(fields.values(), key=lambda field: field.kind)), each
        if "__new__" in each.names or decorators(each.node):
            return None
    return (Signature(), cls) if complete else None


def _options(node: ast.AST | None) -> dict[str | None, object]:
    keywords = node.keywords if isinstance(node, ast.Call) else []
    return {keyword.arg: getattr(keyword.value, "value", None) for keyword in keywords}


def _fields(cls: Scope) -> list[Parameter]:
    found = []
    by_keyword = any(_options(each).get("kw_only") for each in getattr(cls.node, "decorator_list", []))
    for name, bindings in cls.names.items():
        what = bindings[0].what
        if not isinstance(what, Assigned) or not what.annotation or last_word(what.annotation) == "ClassVar":
            continue
        if last_word(what.annotation) == "KW_ONLY":
            by_keyword = True
            continue
        described = isinstance(what.value, ast.Call) and last_word(what.value.func) == "field"
        options = _options(what.value) if described else {}
        optional = bool(options.keys() & {"default", "default_factory"} if described else what.value)
        if options.get("init", True):
            kind = "KEYWORD_ONLY" if options.get("kw_only", by_keyword) else "POSITIONAL_OR_KEYWORD"
            found.append(_parameter(name, kind, optional))
    return found
