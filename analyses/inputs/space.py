"""The one input space that methods see: a unit cube of fixed unknowns, and independent normal draws u."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from analyses.inputs.coupling import Coupling
from analyses.inputs.fields.variable import Field
from analyses.inputs.parameters import theta_at
from analyses.inputs.variables import Ends, Theta, Unknown, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.scores import FARTHEST
from analyses.results import Attained, UnknownRange

Boxes = dict[str, Ends]
"""The ends of a field are one array, with a row for each draw."""

_MOST_NUMBERS = 2**25


@dataclass(frozen=True, slots=True)
class Draws:
    """Columns of independent normal scores, with equal weights unless given.

    With `u_high`, each draw is a whole cell from `u` up to there. Draws remember what each input made of them under
    its last few parameters, because a search over θ moves one input at a time.
    """

    u: Array
    weights: Array | None = None
    u_high: Array | None = None
    _memory: dict[Hashable, dict[Hashable, Any]] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return int(self.u.shape[1])

    def first(self, count: int) -> "Draws":
        """A smaller sample. Weighted draws are no sample, and stay whole."""
        return Draws(self.u[:, :count]) if self.weights is None else self

    def given(self, latent: Array) -> "Draws":
        """These draws of the inputs, all with the same scores of the random parameters."""
        return Draws(np.vstack([self.u, np.repeat(latent[:, None], self.count, axis=1)]), self.weights)

    def remember(self, owner: Hashable, values: list[Values], compute: Callable[[], Any]) -> Any:
        if any(np.ndim(value) for value in values):
            return compute()
        recent, key = self._memory.setdefault(owner, {}), tuple(map(float, values))
        recent[key] = recent.pop(key) if key in recent else compute()
        if len(recent) > 2:
            del recent[next(iter(recent))]
        return recent[key]


class Space:
    """`t` is a point of the unit cube of the unknowns, or one such column for each draw.

    Inputs of unknown dependence have no joint law, so draws of them at one t are refused. With a column for each draw
    they are spread independently: such points are a design that covers the space, and give no statistic.
    """

    def __init__(self, variables: Mapping[str, Variable], couplings: Sequence[Coupling]) -> None:
        self.variables, self.couplings = variables, couplings
        self.fields = {name: variable for name, variable in variables.items() if isinstance(variable, Field)}
        numbers = [name for name, variable in variables.items() if variable.is_random and name not in self.fields]
        self.random, self._field_rows, self._own_rows = [*numbers, *self.fields], dict[str, slice](), len(numbers)
        for name, variable in self.fields.items():
            self._field_rows[name] = slice(self._own_rows, self._own_rows + variable.rows)
            self._own_rows += variable.rows
        parts: list[Variable | Coupling] = [*variables.values(), *couplings]
        self.unknowns = tuple(dict.fromkeys(unknown for part in parts for unknown in part.unknowns))
        self.centre = np.full(len(self.unknowns), 0.5)

    @property
    def dimension(self) -> int:
        """The rows of u: one for each random number, many for each field, then those that choose random parameters."""
        return self._own_rows + self.latents

    @property
    def owners(self) -> list[str]:
        """The input of each row of u."""
        own = (name for name in self.random for _ in range(self.fields[name].rows if name in self.fields else 1))
        return [*own, *(name for name, variable in self.variables.items() for _ in range(variable.latents))]

    def affordable(self, count: int) -> int:
        """This many draws, or the power of two of them that memory holds if they have fields."""
        if not self.fields:
            return count
        width = self.dimension + sum(variable.mesh.size for variable in self.fields.values())
        return min(count, 2 ** max(8, int(np.log2(_MOST_NUMBERS / width))))

    @property
    def latents(self) -> int:
        return sum(variable.latents for variable in self.variables.values())

    @property
    def untied(self) -> list[list[str]]:
        """The groups of inputs whose dependence is unknown."""
        return [[name for name in c.names if name in self.variables] for c in self.couplings if c.is_unknown]

    def independent(self) -> "Space":
        """This space with independence where the dependence is unknown, for those who choose the draws themselves."""
        return Space(self.variables, [coupling for coupling in self.couplings if not coupling.is_unknown])

    def given(self, name: str, draws: Draws) -> Variable:
        """One variable, at the random parameters of each draw."""
        if not (variable := self.variables[name]).joint_keys:
            return variable.given(self._latent(name, draws))
        rows = (zip(self.variables[one].joint_keys, self._latent(one, draws), strict=True) for one in self.calibrated)
        return variable.given_jointly({key: row for pairs in rows for key, row in pairs}, draws.remember)

    def _latent(self, name: str, draws: Draws) -> Array:
        earlier = takewhile(lambda other: other != name, self.variables)
        first = self._own_rows + sum(self.variables[other].latents for other in earlier)
        return draws.u[first : first + self.variables[name].latents]

    @property
    def calibrated(self) -> list[str]:
        """The inputs that one posterior ties together."""
        return [name for name, variable in self.variables.items() if variable.joint_keys]

    @property
    def box_inputs(self) -> list[str]:
        """The inputs to which a draw gives an interval."""
        boxes = self.independent().boxes(Draws(np.zeros((self.dimension, 1))), self.centre)
        return [name for name, (low, high) in boxes.items() if low is not high]

    def boxes(self, draws: Draws, t: Array) -> Boxes:
        theta = theta_at(self.unknowns, t)
        scores: dict[str, Values] = dict(zip(self.random, draws.u, strict=False))
        scores |= {name: draws.u[rows] for name, rows in self._field_rows.items()}
        coupled_by: dict[str, tuple[Unknown, ...]] = {}
        for coupling in self.couplings:
            if coupling.is_unknown and np.ndim(t) > 1:
                continue
            names = [name for name in coupling.names if name in self.variables]
            couple = partial(coupling.scores, names, np.array([scores[name] for name in names]), theta)
            coupled = draws.remember(coupling, [theta[unknown] for unknown in coupling.unknowns], couple)
            scores |= zip(names, coupled, strict=True)
            coupled_by |= dict.fromkeys(names, coupling.unknowns)
        return {
            name: draws.remember(
                name,
                [theta[unknown] for unknown in variable.unknowns + coupled_by.get(name, ())],
                partial(self._ends, name, draws, scores.get(name, 0.0), theta),
            )
            for name, variable in self.variables.items()
        }

    def _ends(self, name: str, draws: Draws, z: Values, theta: Theta) -> Ends:
        if name in self.fields:
            values = self.fields[name].realisations(z, theta)
            return values, values
        variable = self.given(name, draws) if self.variables[name].latents else self.variables[name]
        ends = variable.ends(np.clip(z, -FARTHEST, FARTHEST), theta)
        if draws.u_high is None or not variable.is_random:
            return ends
        return ends[0], variable.ends(draws.u_high[self.random.index(name)], theta)[1]

    def points(self, draws: Draws, t: Array, rng: np.random.Generator) -> dict[str, Array]:
        """For each draw, a point anywhere in its box."""
        return {
            name: low if name in self.fields else low + rng.random(draws.count) * (high - low)
            for name, (low, high) in self.boxes(draws, t).items()
        }

    def attained(self, t: Array) -> Attained:
        """The unknowns at t, by input and parameter."""
        values: dict[str, Any] = {}
        for unknown, value in theta_at(self.unknowns, t).items():
            if unknown.parameter is None:
                values[unknown.owner] = float(value)
            else:
                values.setdefault(unknown.owner, {})[unknown.parameter] = float(value)
        return values

    def ranges(self) -> list[UnknownRange]:
        return [UnknownRange(owner=u.owner, parameter=u.parameter, bounds=(u.low, u.high)) for u in self.unknowns]
