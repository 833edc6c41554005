"""The augmented space of draws and unknowns, and the phantom points that one run gives in it (Schöbi 2019, 6.4.3)."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from analyses.chaos.expansion import NORMAL, UNIFORM
from analyses.chaos.quantity import Columns
from analyses.inputs.families import Member
from analyses.inputs.parameters import centre, theta_at
from analyses.inputs.pboxes import Parametric
from analyses.inputs.space import Draws, Space
from analyses.inputs.variables import Theta, Unknown
from analyses.numerics.arrays import Array, Values
from analyses.surrogates.design import unit_design

_FAR = 3.5  # the normal score beyond which a phantom is drawn again
_FARTHEST = 8.5
_REDRAWS = 20
_ENDS = np.array([-np.inf, np.inf])
_STANDARDISED = ("normal", "gumbel", "gumbel_min")


class Augmented:
    """A point is a row: a germ for each random input, then the unknowns of the widest inputs, each within [0, 1].

    A germ is the input's draw in a law that no unknown moves. A bounded, normal or Gumbel input has its middle member
    for that, which keeps the map linear (Eqs. 6.28, 6.29). Every other has the normal score (Eqs. 6.37, 6.39).
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self._families = {name: one for name, one in space.variables.items() if isinstance(one, Parametric)}
        self._germs = {name: _germ(variable) for name, variable in self._families.items()}
        self.laws = [self._germs.get(name) for name in space.random] + [UNIFORM] * len(space.unknowns)

    def design(self, count: int, rng: np.random.Generator) -> tuple[dict[str, Array], Array]:
        """The inputs of the runs, and the unknowns that they were drawn with."""
        space = self.space
        cube = unit_design(count, space.dimension + len(space.unknowns), "lhs", rng).clip(1e-12, 1 - 1e-12)
        boxes = space.boxes(Draws(ndtri(cube[: space.dimension])), cube[space.dimension :])
        return {name: np.full(count, ends[0]) for name, ends in boxes.items()}, cube[space.dimension :]

    def placed(self, columns: Mapping[str, Array], rng: np.random.Generator) -> tuple[Array, Array]:
        """For runs from elsewhere: whether some unknowns were found under which each is likely enough, and those."""
        unknowns, count = self.space.unknowns, len(next(iter(columns.values())))
        t, found = np.zeros((len(unknowns), count)), np.zeros(count, dtype=bool)
        for _ in range(_REDRAWS if count else 0):
            offer = rng.random(t.shape)
            for row, unknown in enumerate(unknowns):
                if unknown.parameter is None and unknown.owner in columns:
                    offer[row] = (columns[unknown.owner] - unknown.low) / (unknown.high - unknown.low)
            theta = theta_at(unknowns, offer)
            scores = [variable.member(theta).score(columns[name]) for name, variable in self._families.items()]
            taken = ~found & np.all(np.abs(np.reshape(scores, (-1, count))) <= _FAR, axis=0)
            t[:, taken], found = offer[:, taken], found | taken
        return found, t[:, found]

    def phantoms(self, runs: Mapping[str, Array], t: Array, repeats: int, rng: np.random.Generator) -> Array:
        """`repeats` points in turn for each run: its own, and the same inputs under other parameters (Eq. 6.32).

        An interval input stays as it is, since the model reads it. Parameters under which the run would lie far in a
        tail or outside the support are drawn again.
        """
        unknowns = self.space.unknowns
        columns, t = {name: x.repeat(repeats) for name, x in runs.items()}, t.repeat(repeats, axis=1)
        for name, variable in self._families.items():
            rows = [unknowns.index(unknown) for unknown in variable.box.own]
            limit = np.maximum(np.abs(variable.member(theta_at(unknowns, t)).score(columns[name])), _FAR)
            waiting = np.arange(t.shape[1]) % repeats > 0
            for _ in range(_REDRAWS if rows else 0):
                offer = t.copy()
                strata = rng.random((len(rows), t.shape[1] // repeats, repeats)).argsort().reshape(len(rows), -1)
                offer[rows] = (strata + rng.random(strata.shape)) / repeats
                scores = np.abs(variable.member(theta_at(unknowns, offer)).score(columns[name]))
                taken = waiting & (scores <= limit) & np.isfinite(scores)
                t[:, taken], waiting = offer[:, taken], waiting & ~taken
        return np.hstack([self.germs(columns, t), t.T])

    def germs(self, columns: Columns, t: Array) -> Array:
        """Of inputs that were drawn under the unknowns t. One without a family is its own germ."""
        theta, germs = theta_at(self.space.unknowns, t), dict(columns)
        for name, law in self._germs.items():
            member, x = self._families[name].member(theta), columns[name]
            if member.family is law.family and member.is_plain and not member.shapes:
                germs[name] = law.loc + law.scale * (x - member.loc) / member.scale
            else:
                germs[name] = law.value(np.clip(member.score(x), -_FARTHEST, _FARTHEST))
        return np.column_stack([germs[name] for name in self.space.random])

    def unreached(self, columns: Columns, t: Array) -> list[str]:
        """The inputs of which a notable share of these values is all but impossible under the unknowns t."""
        theta = theta_at(self.space.unknowns, t)
        scores = {name: variable.member(theta).score(columns[name]) for name, variable in self._families.items()}
        return [name for name, z in scores.items() if np.mean(np.abs(z) > _FARTHEST) > 0.01]

    def inwards(self, columns: Columns, t: Array) -> tuple[Array, Array]:
        """The germs and unknowns of the same inputs under parameters halfway to the middle.

        An input whose support moves keeps its parameters, since its draws might fall outside.
        """
        nearer = t.copy()
        for variable in self._families.values():
            rows, moved = [self.space.unknowns.index(unknown) for unknown in variable.box.own], t.copy()
            moved[rows] = (t[rows] + 0.5) / 2
            before, after = (variable.member(theta_at(self.space.unknowns, at)).value(_ENDS) for at in (t, moved))
            if np.array_equal(before, after):
                nearer[rows] = moved[rows]
        return self.germs(columns, nearer), nearer

    def place(self, narrower: Space, t: Array) -> Array:
        """Where a θ of narrower inputs lies among the unknowns of the widest."""
        theta = theta_at(narrower.unknowns, t)
        return np.array([(_value(u, narrower, theta) - u.low) / (u.high - u.low) for u in self.space.unknowns])


def _germ(variable: Parametric) -> Member:
    middle = variable.member(centre(variable.unknowns))
    bounded = np.isfinite(middle.value(_ENDS)).all()
    if (bounded and not middle.truncate) or (middle.is_plain and middle.family.name in _STANDARDISED):
        return middle
    return UNIFORM if bounded else NORMAL


def _value(unknown: Unknown, narrower: Space, theta: Theta) -> Values:
    """A parameter that the narrower input no longer has is in the middle: the germs then make up for it."""
    variable = narrower.variables[unknown.owner]
    if unknown.parameter is None:
        return variable.ends(0.0, theta)[0]
    parameters = variable.box.at(theta) if isinstance(variable, Parametric) else {}
    return parameters.get(unknown.parameter, (unknown.low + unknown.high) / 2)
