"""The scaled objective, constraints, Jacobian and Hessian of a model, as the callbacks that IPOPT asks for."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dhn_pyomo.core.problem import Bools, Floats, Ints
from dhn_pyomo.core.pulse import pulse
from dhn_pyomo.solvers.derivatives import GRADIENT, HESSIAN, VALUE, Derivatives, MappedFunction


@dataclass(frozen=True, eq=False)
class TermGroup:
    """All terms of one shape. Leaves index the vector of variables followed by parameters."""

    derivatives: Derivatives
    rows: Ints
    coefficients: Floats
    leaves: Ints
    """(terms, slots)."""

    def take(self, kept: Bools) -> "TermGroup":
        return TermGroup(self.derivatives, self.rows[kept], self.coefficients[kept], self.leaves[kept])


class Evaluator:
    """The solver sees x = value · factor for each free variable, and each kept row times its factor.

    Row 0 is the objective.
    """

    def __init__(
        self,
        linear: sparse.csr_array,
        groups: list[TermGroup],
        values: Floats,
        free: Ints,
        variable_factor: Floats,
        rows: Ints,
        row_factor: Floats,
    ) -> None:
        self._values, self._free, self._unit = values.copy(), free, 1 / variable_factor
        self._row_count = len(rows)
        self._column_of = np.full(len(values), -1)
        self._column_of[free] = np.arange(len(free))
        self._linear = sparse.csr_array(sparse.diags_array(row_factor) @ linear[rows])
        row_of = np.full(linear.shape[0], -1)
        row_of[rows] = np.arange(len(rows))
        kept = (group.take(row_of[group.rows] >= 0) for group in groups)
        self._groups = [
            TermGroup(
                group.derivatives, row_of[group.rows], group.coefficients * row_factor[row_of[group.rows]], group.leaves
            )
            for group in kept
            if len(group.rows)
        ]
        self._inputs = [np.zeros(group.leaves.shape) for group in self._groups]
        self._outputs, self._functions = zip(*(self._map(order) for order in (VALUE, GRADIENT, HESSIAN)), strict=True)
        self._x: Floats | None = None
        self._cache: dict[int, Floats] = {}
        self._plan_values()
        self._plan_jacobian()
        self._plan_hessian()

    def objective(self, x: Floats) -> float:
        return float(self._row_values(x)[0])

    def constraints(self, x: Floats) -> Floats:
        return self._row_values(x)[1:]

    def gradient(self, x: Floats) -> Floats:
        gradient = np.zeros(len(x))
        gradient[self._objective_columns] = self._first_derivatives(x)[self._in_objective]
        return gradient

    def jacobian(self, x: Floats) -> Floats:
        return self._first_derivatives(x)[~self._in_objective]

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        """Rows and columns, sorted by column."""
        return self._jacobian_structure

    def hessian(self, x: Floats, multipliers: Floats, objective_weight: float) -> Floats:
        pulse("the NLP")  # every interface comes here once in an iteration
        self._move_to(x)
        weights = np.concatenate([[objective_weight], multipliers])
        return self._sum_hessian @ (self._run(HESSIAN) * weights[self._hessian_rows])

    def hessianstructure(self) -> tuple[Ints, Ints]:
        """Rows and columns of the lower triangle, sorted by row."""
        return self._hessian_structure

    def _move_to(self, x: Floats) -> None:
        if self._x is None or not np.array_equal(x, self._x):
            self._x, self._cache = np.array(x), {}
            self._values[self._free] = self._x * self._unit
            for group, inputs in zip(self._groups, self._inputs, strict=True):
                np.take(self._values, group.leaves, out=inputs, mode="clip")

    def _run(self, order: int) -> Floats:
        for function in self._functions[order]:
            function.run()
        return self._outputs[order]

    def _row_values(self, x: Floats) -> Floats:
        self._move_to(x)
        if VALUE not in self._cache:
            self._cache[VALUE] = self._linear @ self._values + self._sum_values @ self._run(VALUE)
        return self._cache[VALUE]

    def _first_derivatives(self, x: Floats) -> Floats:
        self._move_to(x)
        if GRADIENT not in self._cache:
            self._cache[GRADIENT] = self._linear_entries + self._sum_jacobian @ self._run(GRADIENT)
        return self._cache[GRADIENT]

    def _map(self, order: int) -> tuple[Floats, list[MappedFunction]]:
        sizes = [len(group.rows) * group.derivatives.functions[order].nnz_out(0) for group in self._groups]
        outputs = np.zeros(sum(sizes))
        return outputs, [
            MappedFunction(group.derivatives.functions[order], inputs, outputs[end - size : end])
            for group, inputs, size, end in zip(self._groups, self._inputs, sizes, np.cumsum(sizes), strict=True)
            if size
        ]

    def _owners(self, order: int) -> tuple[Ints, Floats]:
        """The row and the coefficient of each output of this order."""
        repeats = [(group, group.derivatives.functions[order].nnz_out(0)) for group in self._groups]
        rows = _joined([np.repeat(group.rows, count) for group, count in repeats])
        return rows, _joined([np.repeat(group.coefficients, count) for group, count in repeats])

    def _columns(self, slots: list[Ints]) -> Ints:
        leaves = [group.leaves[:, chosen].ravel() for group, chosen in zip(self._groups, slots, strict=True)]
        return self._column_of[_joined(leaves)]

    def _plan_values(self) -> None:
        rows, coefficients = self._owners(VALUE)
        shape = (self._row_count, len(rows))
        self._sum_values = sparse.csr_array((coefficients, (rows, np.arange(len(rows)))), shape=shape)

    def _plan_jacobian(self) -> None:
        rows, coefficients = self._owners(GRADIENT)
        columns = self._columns([group.derivatives.gradient_slots for group in self._groups])
        used = np.flatnonzero(columns >= 0)
        linear = sparse.coo_array(self._linear[:, self._free])
        keys = np.concatenate([columns[used], linear.col]) * self._row_count + np.concatenate([rows[used], linear.row])
        entries, entry_of = np.unique(keys, return_inverse=True)
        weights = coefficients[used] * self._unit[columns[used]]
        self._sum_jacobian = sparse.csr_array((weights, (entry_of[: len(used)], used)), (len(entries), len(rows)))
        self._linear_entries = np.bincount(entry_of[len(used) :], linear.data * self._unit[linear.col], len(entries))
        entry_columns, entry_rows = np.divmod(entries, self._row_count)
        self._in_objective = entry_rows == 0
        self._objective_columns = entry_columns[self._in_objective]
        self._jacobian_structure = entry_rows[~self._in_objective] - 1, entry_columns[~self._in_objective]

    def _plan_hessian(self) -> None:
        self._hessian_rows, coefficients = self._owners(HESSIAN)
        first, second = (
            self._columns([group.derivatives.hessian_slots[side] for group in self._groups]) for side in (0, 1)
        )
        used = np.flatnonzero((first >= 0) & (second >= 0))
        first, second = first[used], second[used]
        keys = np.maximum(first, second) * len(self._free) + np.minimum(first, second)
        entries, entry_of = np.unique(keys, return_inverse=True)
        weights = coefficients[used] * self._unit[first] * self._unit[second]
        self._sum_hessian = sparse.csr_array((weights, (entry_of, used)), (len(entries), len(coefficients)))
        self._hessian_structure = np.divmod(entries, len(self._free))


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays) if arrays else np.zeros(0, dtype=np.int64)
