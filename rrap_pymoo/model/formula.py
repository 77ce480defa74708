"""Resource formulas: arithmetic text, parsed against a whitelist, or a Python function."""

import ast
import inspect
import math
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError, check_choice, check_number
from rrap_pymoo.model import caps

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "ln": np.log,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "abs": np.abs,
    "ceil": np.ceil,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATIONS: dict[str, Any] = FUNCTIONS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Term", ...]


Term = float | str | Operation


class Formula:
    """Arithmetic over the given `variables`. `names` holds those that it uses."""

    def __init__(self, text: str, variables: Collection[str]) -> None:
        if len(text) > caps.FORMULA_CHARACTERS:
            raise TooLargeError(
                f"A formula is past the limit of {caps.FORMULA_CHARACTERS:,} characters."
            )
        self.text = text
        self.names: set[str] = set()
        self._variables = list(variables)
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(" ".join(text.replace("^", "**").split()), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._not_arithmetic() from None
        self.root = self._term(tree.body, 0)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return evaluate(self.root, values, _apply)

    def _term(self, node: ast.expr, depth: int) -> Term:
        if depth > caps.NESTING:
            raise TooLargeError(f"A formula's nesting is past the limit of {caps.NESTING}.")
        match node:
            case ast.Constant(value=int() | float() as value):
                return check_number(f"A number in the formula {self.text!r}", value)
            case ast.Name(id="pi") if "pi" not in self._variables:
                return math.pi
            case ast.Name(id=name):
                self.names.add(check_choice("name in a formula:", name, self._variables))
                return name
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                name, operands = (
                    "-" if isinstance(sign, ast.USub) else "+",
                    [ast.Constant(0), operand],
                )
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
                name, operands = _SIGNS[type(sign)], [left, right]
            case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
                count = FUNCTIONS[check_choice("function", name, FUNCTIONS)].nin
                if len(operands) != count:
                    raise InputError(f"{name}() takes {count} value(s) in {self.text!r}.")
            case _:
                raise self._not_arithmetic()
        return self._folded(Operation(name, tuple(self._term(o, depth + 1) for o in operands)))

    def _folded(self, operation: Operation) -> Term:
        if not all(isinstance(operand, float) for operand in operation.operands):
            return operation
        with np.errstate(all="ignore"):
            value = float(_apply(operation.name, *operation.operands))
        if not math.isfinite(value):
            raise InputError(
                f"Part of the formula {self.text!r} is undefined or past the limit of 1e308."
            )
        return value

    def _not_arithmetic(self) -> InputError:
        return InputError(
            f"The formula {self.text!r} is not arithmetic. Use numbers, names, + - * / ** "
            f"and the functions {', '.join(FUNCTIONS)}."
        )


def evaluate(term: Term, values: Mapping[str, Any], apply: Callable[..., Any]) -> Any:
    """Work a parsed formula out, with `apply(name, *operands)` doing each operation."""
    if isinstance(term, Operation):
        return apply(term.name, *[evaluate(operand, values, apply) for operand in term.operands])
    return values[term] if isinstance(term, str) else term


def _apply(name: str, *operands: Any) -> Any:
    return OPERATIONS[name](*operands)


@dataclass(frozen=True)
class Monotone:
    """Your word that a Python resource function only rises, or only falls, as `r` rises.

    A proof cannot look inside a function, so it is only as good as this declaration.
    """

    function: Callable[..., Any]


class Function:
    """A user's function of `n`, `r` and constants, each passed if a parameter has its name."""

    def __init__(self, given: Callable[..., Any] | Monotone, variables: Collection[str]) -> None:
        self.is_monotone = isinstance(given, Monotone)
        self.function = given.function if isinstance(given, Monotone) else given
        self.names = {
            check_choice("parameter of a resource function:", name, variables)
            for name, parameter in inspect.signature(self.function).parameters.items()
            if name in variables or parameter.default is parameter.empty
        }

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self.function(**{name: values[name] for name in self.names})
