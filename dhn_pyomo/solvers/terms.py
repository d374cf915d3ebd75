"""Splits Pyomo expressions into a linear part and small nonlinear terms, grouped by their shape.

A model with thousands of constraints has only a few dozen shapes, so only those need differentiating.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr, relational_expr

from dhn_pyomo.core.errors import InputError

Shape = tuple[tuple[Any, ...], tuple[int, ...], tuple[bool, ...]]
"""Operations in postfix order; the slot that each leaf reads; whether each slot is a variable."""

LEAF = "leaf"
_OPERATIONS = (
    (numeric_expr.SumExpression, "sum"),
    (numeric_expr.ProductExpression, "product"),
    (numeric_expr.DivisionExpression, "division"),
    (numeric_expr.PowExpression, "power"),
    (numeric_expr.NegationExpression, "negation"),
    (numeric_expr.UnaryFunctionExpression, "function"),
    (numeric_expr.Expr_ifExpression, "if"),
    (relational_expr.InequalityExpression, "at_most"),
)


class _Kinds(dict[type, str]):
    """What each class of Pyomo node is; asking the nodes themselves would take most of the walk."""

    def __missing__(self, node_class: type) -> str:
        def answers(question: str) -> bool:
            method: Callable[[Any], bool] | None = getattr(node_class, question, None)
            return method is not None and method(None)

        if node_class in native_numeric_types or not hasattr(node_class, "is_variable_type"):
            kind = "number"
        elif answers("is_variable_type"):
            kind = "variable"
        elif answers("is_named_expression_type"):
            kind = "named"
        elif not hasattr(node_class, "args"):
            kind = "parameter"
        else:
            kind = next((name for base, name in _OPERATIONS if issubclass(node_class, base)), "")
        if not kind:
            raise InputError(f"holds a {node_class.__name__}, which has no derivative; rewrite it smoothly.")
        self[node_class] = kind
        return kind


_KINDS = _Kinds()


class Terms:
    """Collects rows. A leaf is a variable's position, or the complement (~) of a parameter's."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.parameters: list[Any] = []
        """Numbers and mutable Params."""
        self.linear: list[tuple[int, float, int]] = []
        """Row, coefficient, leaf."""
        self.nonlinear: dict[Shape, list[tuple[float, ...]]] = defaultdict(list)
        """For each shape: row, coefficient, and the leaf in each slot."""
        self._leaf_of_component: dict[int, int] = {}
        self._leaf_of_number: dict[float, int] = {}
        self._named: dict[int, tuple[list[Any], list[int]]] = {}

    def add(self, row: int, node: Any, coefficient: float = 1.0) -> None:
        """Adds coefficient · node to a row."""
        kind = _KINDS[node.__class__]
        if kind == "sum":
            for summand in node.args:
                self.add(row, summand, coefficient)
        elif kind in ("variable", "parameter"):
            self.linear.append((row, coefficient, self._component_leaf(node, kind)))
        elif kind == "number":
            self.linear.append((row, coefficient * node, self._number_leaf(1.0)))
        elif kind == "named":
            self.add(row, node.expr, coefficient)
        elif kind == "negation":
            self.add(row, node.args[0], -coefficient)
        elif kind == "product" and _KINDS[node.args[0].__class__] == "number":
            self.add(row, node.args[1], coefficient * node.args[0])
        elif kind in ("product", "division") and _KINDS[node.args[1].__class__] == "number":
            factor = node.args[1] if kind == "product" else 1 / node.args[1]
            self.add(row, node.args[0], coefficient * factor)
        else:
            self._add_nonlinear(row, node, coefficient)

    def _add_nonlinear(self, row: int, node: Any, coefficient: float) -> None:
        operations: list[Any] = []
        leaves: list[int] = []
        self._flatten(node, operations, leaves)
        slots: dict[int, int] = {}
        reads = tuple([slots.setdefault(leaf, len(slots)) for leaf in leaves])
        shape = (tuple(operations), reads, tuple([leaf >= 0 for leaf in slots]))
        self.nonlinear[shape].append((row, coefficient, *slots))

    def _flatten(self, node: Any, operations: list[Any], leaves: list[int]) -> None:
        kind = _KINDS[node.__class__]
        if kind == "number":
            operations.append(LEAF)
            leaves.append(self._number_leaf(node))
        elif kind in ("variable", "parameter"):
            operations.append(LEAF)
            leaves.append(self._component_leaf(node, kind))
        elif kind == "named":
            known = self._named.get(id(node))
            if known is None:
                known = self._named[id(node)] = ([], [])
                self._flatten(node.expr, *known)
            operations += known[0]
            leaves += known[1]
        elif kind == "power" and _KINDS[node.args[1].__class__] == "number":
            # The exponent is part of the shape, so that a square is differentiated as a square.
            self._flatten(node.args[0], operations, leaves)
            operations.append(("raise_to", float(node.args[1])))
        else:
            arguments = node.args
            for argument in arguments:
                self._flatten(argument, operations, leaves)
            if kind == "at_most" and node.strict:
                kind = "below"
            operations.append((kind, node.getname() if kind == "function" else len(arguments)))

    def _component_leaf(self, component: Any, kind: str) -> int:
        leaf = self._leaf_of_component.get(id(component))
        if leaf is None:
            if kind == "variable":
                leaf = len(self.variables)
                self.variables.append(component)
            else:
                leaf = ~len(self.parameters)
                self.parameters.append(component)
            self._leaf_of_component[id(component)] = leaf
        return leaf

    def _number_leaf(self, number: float) -> int:
        leaf = self._leaf_of_number.get(number)
        if leaf is None:
            leaf = self._leaf_of_number[number] = ~len(self.parameters)
            self.parameters.append(float(number))
        return leaf
