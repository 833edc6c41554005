"""The unknowns of a Bayesian calibration, and their joint prior."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from analyses.calibration.spec import Calibration
from analyses.errors import invalid, suggest
from analyses.inputs import spec as kinds
from analyses.inputs.coupling import Coupling
from analyses.inputs.families import FAMILIES, Member
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.kinds import Input
from analyses.inputs.parameters import ParameterBox, centre
from analyses.inputs.pboxes import Parametric
from analyses.inputs.resolve import Inputs
from analyses.inputs.variables import Fixed, Focal, Key, Theta, Variable
from analyses.numerics.arrays import Array
from analyses.numerics.scores import FARTHEST


def key_of(name: str) -> Key:
    owner, _, parameter = name.partition(".")
    return owner, parameter or None


def name_of(key: Key) -> str:
    return ".".join(filter(None, key))


class Prior:
    """Points are columns, with a row for each unknown: first those that are listed, then those that come with them.

    These are the unknowns of an earlier posterior, and the random parameters of hierarchical inputs.
    """

    def __init__(self, inputs: Inputs, spec: Calibration, read: Iterable[str]) -> None:
        self._earlier = earlier = inputs.calibrated.joint
        if earlier and earlier.unknowns:
            cure = "Put all the observations into one calibration."
            raise invalid(f"The posterior of a p-box prior cannot be calibrated again. {cure}", "calibration")
        self.inputs = inputs = inputs.with_calibration(replace(inputs.calibrated, joint=None))
        self.listed = [key_of(name) for name in spec.calibrate or ()]
        self._old = list(earlier.priors) if earlier else []
        keys = [*self.listed, *self._old]
        for name in dict.fromkeys([*(owner for owner, _ in keys), *read]):
            if (name, None) not in keys and name not in spec.conditions:
                keys += [(name, parameter) for parameter in _random_parameters(inputs.specs[name])]
        self.laws = {key: earlier.priors[key] if earlier and key in self._old else _law(inputs, key) for key in keys}
        self.keys = list(self.laws)
        self.couplings = self._couplings()
        parts: list[Variable | Coupling] = [*self.laws.values(), *self.couplings]
        self.unknowns = tuple(dict.fromkeys(unknown for part in parts for unknown in part.unknowns))
        self._check(spec)
        self._members = lru_cache(maxsize=4)(self._members_at)

    def is_uniform(self, key: Key) -> bool:
        """Whether an interval was taken as a uniform distribution."""
        variable = self.inputs.variable(key[0])
        return key not in self._old and any(unknown.key == key for unknown in variable.unknowns)

    def scores(self, u: Array, theta: Theta) -> Array:
        """The normal score of each unknown under its own prior, from independent ones."""
        scores = u.copy()
        for coupling in self.couplings:
            rows = self._rows(coupling)
            scores[rows] = coupling.scores(list(coupling.names), u[rows], theta)
        if self._earlier:
            rows = [self.keys.index(key) for key in self._old]
            scores[rows] = self._earlier.mixture(self._old, {}).from_scores(u[rows])
        return np.clip(scores, -FARTHEST, FARTHEST)

    def values(self, scores: Array, theta: Theta) -> Array:
        return np.array([law.ends(z, theta)[0] for law, z in zip(self.laws.values(), scores, strict=True)])

    def rescored(self, scores: Array, values: Array, theta: Theta, *, every: bool = False) -> Array:
        """The scores of these values under the priors at θ. Those of precise priors are kept, unless `every`."""
        members = self._members(tuple(map(float, theta.values())))
        rows = zip(self.laws.values(), members, scores, values, strict=True)
        found = [one.score(x) if one and (every or law.unknowns) else z for law, one, z, x in rows]
        return np.clip(found, -FARTHEST, FARTHEST)

    def log_density(self, scores: Array, values: Array, theta: Theta, *, every: bool = False) -> Array:
        """Of `rescored` points. Unless `every`, the terms that are the same for all θ are left out."""
        total, members = np.zeros(values.shape[1]), self._members(tuple(map(float, theta.values())))
        for law, member, x in zip(self.laws.values(), members, values, strict=True):
            if member and (every or law.unknowns):
                total += np.minimum(member.log_density(x), 700)
        for coupling in self.couplings:
            if every or coupling.unknowns or any(self.laws[name, None].unknowns for name in coupling.names):
                total += coupling.log_density(scores[self._rows(coupling)], theta)
        if every and self._earlier:
            old = scores[[self.keys.index(key) for key in self._old]]
            total += self._earlier.mixture(self._old, {}).log_density(old) + (old**2).sum(axis=0) / 2
        return np.where(np.isnan(total), -np.inf, total)

    @property
    def is_tied(self) -> bool:
        """Whether a density of the values needs their scores."""
        return bool(self.couplings or self._earlier)

    def _members_at(self, values: tuple[float, ...]) -> list[Member | None]:
        theta = dict(zip(self.unknowns, values, strict=True))
        return [law.member(theta) if isinstance(law, Parametric) else None for law in self.laws.values()]

    def _rows(self, coupling: Coupling) -> list[int]:
        return [self.keys.index((name, None)) for name in coupling.names]

    def _couplings(self) -> list[Coupling]:
        found = []
        for index, group in enumerate(self.inputs.dependence):
            fixed = [name for name in group.inputs if (name, None) in self.laws]
            if fixed and (others := [name for name in group.inputs if name not in fixed]):
                cure = f"Calibrate {others[0]} too, or remove their dependence."
                raise invalid(
                    f"{fixed[0]} is one fixed value here, so it cannot vary with {others[0]}. {cure}", "calibrate"
                )
            if fixed and group.copula == "unknown":
                raise invalid("A prior needs a copula. Choose one, with an interval if need be.", "dependence", index)
            if fixed and (fixed[0], None) not in self._old:
                found.append(self.inputs.coupling(index))
            elif not fixed and group.pearson is not None:
                read = {key for name in group.inputs for key in (u.key for u in self.inputs.variable(name).unknowns)}
                if read & set(self.laws):
                    cure = "Use kendall or spearman."
                    raise invalid(
                        f"pearson moves with the calibrated parameters. {cure}", "dependence", index, "pearson"
                    )
        return found

    def _check(self, spec: Calibration) -> None:
        for (owner, parameter), law in self.laws.items():
            if parameter and (owner, None) in self.laws:
                cure = "Calibrate either its value or its parameters."
                raise invalid(f"{owner} cannot both be one fixed value and vary between specimens. {cure}", "calibrate")
            for unknown in law.unknowns:
                if unknown.key in self.laws or unknown.owner in spec.conditions:
                    cure = "Move that dependence into the model's formula."
                    raise invalid(f"The prior of {owner} moves with {unknown.owner}. {cure}", "calibrate")
            own = (one.key for one in self.inputs.variable(owner).unknowns if parameter and one.owner == owner)
            for key in (key for key in own if key not in self.laws):
                raise invalid(
                    f"{name_of(key)} is an interval too. Add it to the list, or give it a number.", "calibrate"
                )


def _random_parameters(spec: Input) -> list[str]:
    given = spec.parameters if isinstance(spec, kinds.Hierarchical) else {}
    return [key for key, value in given.items() if isinstance(value, kinds.KnownDistribution)]


def _law(inputs: Inputs, key: Key) -> Variable:
    (owner, parameter), spec = key, inputs.specs[key[0]]
    variable = inputs.variable(owner)
    if inputs.is_fuzzy(owner):
        raise invalid(
            f"{owner} is fuzzy, which gives no prior. Make it an interval or a parametric p-box.", "calibrate"
        )
    if isinstance(spec, kinds.Hierarchical) and parameter in _random_parameters(spec):
        given = spec.parameters[parameter or ""]
        box = ParameterBox(owner, given.parameters, {})
        return Parametric(FAMILIES[given.distribution], box, given.truncate, given.maximum_of)
    for unknown in (one for one in variable.unknowns if one.key == key):
        return Parametric(FAMILIES["uniform"], ParameterBox(owner, {"min": unknown.low, "max": unknown.high}, {}))
    if parameter:
        names = [name_of(one.key) for one in variable.unknowns] + [f"{owner}.{k}" for k in _random_parameters(spec)]
        cure = suggest(name_of(key), names) if names else "Give it an interval or a distribution."
        raise invalid(f"{name_of(key)} is not an unknown parameter. {cure}", "calibrate")
    if isinstance(variable, Fixed):
        raise invalid(f"{owner} is a known number. Give it an interval or a distribution.", "calibrate")
    is_precise = isinstance(variable, Hierarchical | Focal) and not variable.unknowns and not is_boxed(variable)
    if not isinstance(variable, Parametric) and not is_precise:
        cure = "Make it a distribution, an interval or a parametric p-box."
        raise invalid(f"{owner} has no distribution or family of them to serve as a prior. {cure}", "calibrate")
    return variable


def is_boxed(variable: Variable) -> bool:
    """Whether a draw gives it an interval."""
    low, high = variable.ends(np.zeros(1), centre(variable.unknowns))
    return low is not high
