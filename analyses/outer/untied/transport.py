"""The joint masses of cells, with given row and column sums, that gain the most."""

from typing import NamedTuple

import numpy as np

from analyses.errors import AnalysisError
from analyses.numerics.arrays import Array


class Plan(NamedTuple):
    """A copula on a grid: the cells that have a mass."""

    rows: Array
    columns: Array
    masses: Array

    def total(self, table: Array) -> float:
        return float(self.masses @ table[self.rows, self.columns])


def best_plan(gains: Array, row_masses: Array, column_masses: Array) -> Plan:
    """With equal masses this is the assignment problem, else the transport problem."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    if row_masses.size == column_masses.size and np.ptp([row_masses, column_masses]) < 1e-12:
        rows, columns = linear_sum_assignment(gains, maximize=True)
        return Plan(rows, columns, row_masses)
    room = np.minimum.outer(row_masses, column_masses)
    costs = -gains * room
    scale = max(-costs.min(), 0) or np.abs(gains).dot(column_masses) @ row_masses
    for _ in range(3):  # the solver's tolerances are absolute, and the least cost may be a tiny probability
        plan = _transport(np.minimum(costs / (scale or 1), 1e4), room, row_masses, column_masses)
        if not 0 < (cost := -plan.total(gains)) < 1e-3 * scale:
            break
        scale = cost
    return plan


def _transport(costs: Array, room: Array, row_masses: Array, column_masses: Array) -> Plan:
    """Each unknown is the share of a cell's room that it fills, and each sum is divided by its mass."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    rows, columns = np.indices(room.shape).reshape(2, -1)
    sums, masses = np.append(rows, len(room) + columns), np.append(row_masses, column_masses)
    matrix = coo_array((np.tile(room.ravel(), 2) / masses[sums], (sums, np.tile(np.arange(room.size), 2)))).tocsr()
    matrix = matrix[np.arange(masses.size) != masses.argmax()]  # that sum follows from the others
    for method in ("highs-ds", "highs-ipm"):
        solved = linprog(
            costs.ravel(), A_eq=matrix, b_eq=np.ones(masses.size - 1), method=method, options={"presolve": False}
        )
        if solved.success:
            used = solved.x > 1e-9
            return Plan(rows[used], columns[used], (solved.x * room.ravel())[used])
    raise AnalysisError("The worst dependence could not be found. Choose a copula, with an interval for kendall.")
