"""The `when` conditions of steps. Python's parser builds the syntax tree and this module walks it. No code is run."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

from taskwave.model.advice import sentences
from taskwave.model.coerce import shown
from taskwave.model.text import nearest
from taskwave.workflows.workflow import Kind, Parameter, Value, as_text

MOST_CHARS = 300
WORDS = {"true": True, "false": False, "yes": True, "no": False}

_TESTS: dict[type[ast.cmpop], Callable[[Any, Any], bool]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda value, values: value in values,
    ast.NotIn: lambda value, values: value not in values,
}
_GRAMMAR = 'Use parameters, "text", numbers, ==, !=, <, <=, >, >=, in [...], and, or, not, as in: size == "large".'


class ConditionError(ValueError):
    """A condition that is not allowed. `cause` continues a sentence that begins with the word "when"."""

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        super().__init__(sentences([cause, remedy]))
        self.cause = cause
        self.remedy = remedy


def check(condition: str, parameters: Mapping[str, Parameter]) -> set[str]:
    """Check a condition and return the names of the parameters that it uses. Raises ConditionError."""
    tree = _parse(condition)
    _check_test(tree, parameters)
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id in parameters}


def holds(condition: str, values: Mapping[str, Value]) -> bool:
    """Evaluate a condition. It must have passed `check`, and `values` must have every parameter that it uses."""
    return bool(_value(_parse(condition), values))


def _parse(condition: str) -> ast.expr:
    if len(condition) > MOST_CHARS:
        raise ConditionError(f"is longer than {MOST_CHARS} characters.", "Split it over nested steps.")
    if "{{" in condition:
        raise ConditionError('names parameters bare, with no braces, as in: size == "large".')
    if "\\" in condition:
        raise ConditionError("cannot hold a backslash.", "Compare with a parameter whose default has it.")
    try:
        return ast.parse(condition.replace("\n", " ").strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ConditionError("cannot be read.", _GRAMMAR) from None


def _check_test(node: ast.expr, parameters: Mapping[str, Parameter]) -> None:
    match node:
        case ast.BoolOp(values=parts):
            for part in parts:
                _check_test(part, parameters)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            _check_test(operand, parameters)
        case ast.Compare(left=first, ops=tests, comparators=rest):
            for left, test, right in zip([first, *rest], tests, rest, strict=False):
                _check_comparison(left, test, right, parameters)
        case _ if (kind := _kind(node, parameters)) != "boolean":
            example = f"{ast.unparse(node)} != {0 if kind == 'number' else chr(34) * 2}"
            raise ConditionError(
                f"uses {kind} as a yes or no.", f"Compare it, as in {example}, or give it type: boolean."
            )


def _check_comparison(left: ast.expr, test: ast.cmpop, right: ast.expr, parameters: Mapping[str, Parameter]) -> None:
    among = isinstance(test, ast.In | ast.NotIn)
    if type(test) not in _TESTS or among != isinstance(right, ast.List | ast.Tuple):
        raise ConditionError("has a comparison that is not allowed.", _GRAMMAR)
    for other in right.elts if isinstance(right, ast.List | ast.Tuple) else [right]:
        kinds = _kind(left, parameters), _kind(other, parameters)
        if kinds[0] != kinds[1]:
            raise ConditionError(
                f"compares {kinds[0]} with {kinds[1]}.", "Put text in quotes, or set the parameter's type."
            )
        if not among and not isinstance(test, ast.Eq | ast.NotEq):
            if kinds[0] != "number":
                raise ConditionError(f"puts {kinds[0]} in order, which only numbers have.", "Use == or in [...].")
            continue
        for name, literal in ((left, other), (other, left)):
            if isinstance(name, ast.Name) and name.id in parameters and isinstance(literal, ast.Constant):
                choices = parameters[name.id].choices
                if choices and literal.value not in choices:
                    listed = ", ".join(map(as_text, choices))
                    raise ConditionError(
                        f"compares {name.id} with {shown(literal.value)}, but its choices are {listed}."
                    )


def _kind(node: ast.expr, parameters: Mapping[str, Parameter]) -> Kind:
    match node:
        case ast.Name(id=name) if name in parameters:
            return parameters[name].kind
        case ast.Name(id=name) if name.lower() not in WORDS:
            near = f'The nearest is "{nearest(name, parameters)}"' if parameters else "Declare it under parameters"
            raise ConditionError(f"names {shown(name)}, which is no parameter.", f"{near}, and text needs quotes.")
        case ast.Name() | ast.Constant(value=bool()):
            return "boolean"
        case ast.Constant(value=str()):
            return "text"
        case ast.Constant(value=int() | float()) | ast.UnaryOp(op=ast.USub(), operand=ast.Constant(int() | float())):
            return "number"
    raise ConditionError(f"holds {shown(ast.unparse(node))}, which is not allowed.", _GRAMMAR)


def _value(node: ast.expr, values: Mapping[str, Value]) -> Any:
    match node:
        case ast.BoolOp(op=joint, values=parts):
            return (all if isinstance(joint, ast.And) else any)(_value(part, values) for part in parts)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return not _value(operand, values)
        case ast.Compare(left=first, ops=tests, comparators=rest):
            sides = [_value(side, values) for side in (first, *rest)]
            return all(_TESTS[type(test)](sides[n], sides[n + 1]) for n, test in enumerate(tests))
        case ast.List(elts=parts) | ast.Tuple(elts=parts):
            return [_value(part, values) for part in parts]
        case ast.Name(id=name):
            return values[name] if name in values else WORDS[name.lower()]
    return ast.literal_eval(node)
