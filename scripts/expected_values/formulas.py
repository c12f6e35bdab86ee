"""Evaluates the part of the formula language that the cases use."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Formula = str | float
Names = Mapping[str, Any]

BUILT_IN: Names = {"pi": np.pi, "sin": np.sin, "cos": np.cos, "exp": np.exp, "abs": np.abs}
OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.Eq: operator.eq,
}


def evaluate(formula: Formula, names: Names) -> Any:
    """A number, or an array if the formula reads one. `lambda` is a keyword of Python, so `names` has `lambda_`."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.Name(name):
                return names[name] if name in names else BUILT_IN[name]
            case ast.UnaryOp(sign, operand):
                return OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, sign, right):
                return OPERATORS[type(sign)](value(left), value(right))
            case ast.Compare(left, [sign], [right]):
                return 1.0 * OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(function, arguments):
                return value(function)(*map(value, arguments))
        raise NotImplementedError(f"`{ast.unparse(node)}` in `{formula}`")

    return value(ast.parse(str(formula).replace("^", "**").replace("lambda", "lambda_"), mode="eval").body)
