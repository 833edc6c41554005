"""A family's parameters: numbers, intervals, and formulas over the constant, interval and design inputs."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analyses.errors import invalid, under
from analyses.formula import Node, Program, parse_expression
from analyses.inputs.families import Family, Parameters
from analyses.inputs.variables import Fixed, Theta, Unknown
from analyses.numerics.arrays import Values, between
from analyses.numerics.minimise import screening_points


class ParameterBox:
    """`own` are the intervals among the parameters, and `shared` the interval inputs that their formulas read."""

    def __init__(self, owner: str, given: Mapping[str, Any], fixed: Mapping[str, Fixed]) -> None:
        self._numbers: dict[str, float] = {}
        self._formulas: dict[str, Program] = {}
        self._intervals: dict[str, Unknown] = {}
        scope = {name: Node("name", name=name) for name in fixed}
        for key, value in given.items():
            if isinstance(value, str):
                with under(key):
                    self._formulas[key] = Program(parse_expression(value, scope))
            elif isinstance(value, tuple) and value[0] < value[1]:
                self._intervals[key] = Unknown(owner, key, *value)
            else:
                self._numbers[key] = value[0] if isinstance(value, tuple) else value
        self._read = {name: fixed[name] for formula in self._formulas.values() for name in formula.names}
        self.own = tuple(self._intervals.values())
        self.shared = tuple(unknown for variable in self._read.values() for unknown in variable.unknowns)

    def at(self, theta: Theta) -> dict[str, Values]:
        read = {name: variable.ends(0, theta)[0] for name, variable in self._read.items()}
        return (
            self._numbers
            | {key: theta[unknown] for key, unknown in self._intervals.items()}
            | {key: formula(read) for key, formula in self._formulas.items()}
        )

    def centred(self) -> "ParameterBox":
        """With its own intervals at their midpoints."""
        box = copy.copy(self)
        box._numbers = self._numbers | {key: (u.low + u.high) / 2 for key, u in self._intervals.items()}
        box._intervals, box.own = {}, ()
        return box

    def narrowed(self, ranges: Mapping[str, tuple[float, float]]) -> "ParameterBox":
        """With other ends for some of its own intervals."""
        box = copy.copy(self)
        every = self._intervals | {key: Unknown(self.own[0].owner, key, *ends) for key, ends in ranges.items()}
        box._numbers = self._numbers | {key: u.low for key, u in every.items() if u.low == u.high}
        box._intervals = {key: u for key, u in every.items() if u.low < u.high}
        box.own = tuple(box._intervals.values())
        return box

    def probes(self) -> Parameters:
        """The parameters at the corners of the box and at points within it."""
        unknowns = self.own + self.shared
        probes = self.at(theta_at(unknowns, screening_points(len(unknowns), 64)))
        return dict(zip(probes, np.broadcast_arrays(*map(np.atleast_1d, probes.values())), strict=True))

    def check(self, family: Family, truncate: tuple[float, float] | None) -> None:
        """Refuse a box of which any part is no distribution."""
        probes = self.probes()
        for key, values in probes.items():
            if not np.isfinite(values).all():
                raise invalid("This formula gives no finite number.", key)
            if family.must_be_positive(key) and values.min() <= 0:
                raise invalid(f"{key} must be above 0, but can be {values.min():g}.", key)
        if "cov" in probes and probes["mean"].min() <= 0 <= probes["mean"].max():
            raise invalid("cov is std / |mean|, and the mean can be 0. Give std in its place.", "cov")
        member = family.member(probes)
        if not (valid := member.is_valid()).all():
            found = ", ".join(f"{key} = {values[valid.argmin()]:g}" for key, values in probes.items())
            raise invalid(f"No {family.name} distribution has {found}: {family.requires or 'they are out of range'}.")
        if truncate and not family.member(probes, truncate).is_valid().all():
            raise invalid(f"The {family.name} distribution has no probability between these ends.", "truncate")


def cut(shape: Sequence[float], alpha: float) -> tuple[float, float]:
    """The α-cut of a triangular or trapezoidal fuzzy number."""
    return float(between(shape[0], shape[1], alpha)), float(between(shape[-1], shape[-2], alpha))


def theta_at(unknowns: tuple[Unknown, ...], shares: Values) -> dict[Unknown, Values]:
    """The unknowns at a point of the unit cube, or at each column of an array of such points."""
    return {unknown: between(unknown.low, unknown.high, shares[i]) for i, unknown in enumerate(unknowns)}


def centre(unknowns: tuple[Unknown, ...]) -> dict[Unknown, Values]:
    return theta_at(unknowns, np.full(len(unknowns), 0.5))
