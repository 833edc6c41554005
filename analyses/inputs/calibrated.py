"""Inputs as a calibration left them: with narrower intervals, or drawn from a joint posterior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from analyses.errors import invalid
from analyses.inputs.families import Parameters
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.joint import Joint
from analyses.inputs.parameters import centre
from analyses.inputs.pboxes import Parametric
from analyses.inputs.spec import Reshaped
from analyses.inputs.variables import Ends, Key, Remember, Theta, Unknown, Variable
from analyses.numerics.arrays import Array, Values

Known = Mapping[Key, Values]


@dataclass(frozen=True, slots=True)
class Calibrated:
    ranges: Mapping[Key, tuple[float, float]] = field(default_factory=dict)
    joint: Joint | None = None

    def fixes(self, name: str) -> bool:
        """Whether the input has become one unknown value."""
        return self.joint is not None and (name, None) in self.joint.priors

    def touches(self, name: str) -> bool:
        return any(owner == name for owner, _ in [*self.ranges, *(self.joint.priors if self.joint else ())])

    def narrowed(self, name: str, variable: Variable) -> Variable:
        ranges = {key: ends for (owner, key), ends in self.ranges.items() if owner == name and key}
        if not ranges or not isinstance(variable, Parametric):
            return variable
        return Parametric(variable.family, variable.box.narrowed(ranges), variable.truncate, variable.maximum_of)

    def posterior(self, name: str, variable: Variable, pinched: Mapping[str, str]) -> Variable | None:
        """None if the posterior has no bearing on it. The priors of the `pinched` inputs are their central ones."""
        if not (joint := self.joint):
            return None
        if any(pinched.get(unknown.owner, "midpoint") != "midpoint" for unknown in joint.unknowns):
            raise invalid('The posteriors of a p-box prior have no one average. Use pinch = "midpoint".')
        held = centre(tuple(unknown for unknown in joint.unknowns if unknown.owner in pinched))
        if self.fixes(name):
            return _Value(joint, (name, None), held)
        read = {unknown.key for unknown in variable.unknowns}
        if not (keys := tuple(key for key in joint.priors if key[0] == name or key in read)):
            return None
        if not isinstance(variable, Parametric | Hierarchical):
            cure = "Only a distribution or a parametric p-box can. Give this one a number or an interval of its own."
            raise invalid(f"This input cannot take a parameter from the posterior of {keys[0][0]}. {cure}")
        return _Population(joint, keys, held, name, variable)


def parameters_at(name: str, variable: Parametric | Hierarchical, known: Known, theta: Theta) -> Parameters:
    """The parameters of an input, of which some are `known` or follow from known inputs."""
    theta = {unknown: known[unknown.key] if unknown.key in known else theta[unknown] for unknown in variable.unknowns}
    if isinstance(variable, Parametric):
        return variable.box.at(theta)
    own = {key: value for (owner, key), value in known.items() if owner == name and key}
    return {**variable.parameters(np.zeros(variable.latents), theta), **own}


def value_at(name: str, variable: Parametric | Hierarchical, z: Values, known: Known, theta: Theta) -> Array:
    member = variable.family.member(parameters_at(name, variable, known, theta), variable.truncate, variable.maximum_of)
    return member.value(z)


class _Drawn(Variable):
    """An input at given scores of the posterior."""

    def __init__(self, known: Callable[[Theta], Known], value: Callable[[Values, Known, Theta], Values]) -> None:
        self._known, self._value = known, value

    def ends(self, z: Values, theta: Theta) -> Ends:
        value = self._value(z, self._known(theta), theta)
        return value, value


def _drawn(joint: Joint, held: Theta, latent: Mapping[Key, Array], remember: Remember, theta: Theta) -> Known:
    theta = {**theta, **held}
    values = [theta[unknown] for unknown in joint.unknowns]
    known: Known = remember((joint, *latent), values, partial(joint.draw, latent, theta))
    return known


def _open(joint: Joint, held: Theta) -> tuple[Unknown, ...]:
    return tuple(unknown for unknown in joint.unknowns if unknown not in held)


class _Value(Variable):
    """One unknown value. All of its scatter is that of a random parameter."""

    latents = 1

    def __init__(self, joint: Joint, key: Key, held: Theta) -> None:
        self._joint, self._key, self._held = joint, key, held
        self.joint_keys, self.unknowns = (key,), _open(joint, held)

    def given_jointly(self, latent: Mapping[Key, Array], remember: Remember) -> Variable:
        return _Drawn(partial(_drawn, self._joint, self._held, latent, remember), lambda _, known, __: known[self._key])

    def ends(self, z: Values, theta: Theta) -> Ends:
        value = self._joint.draw({self._key: z}, {**theta, **self._held})[self._key]
        return value, value

    def scores(self, x: Values, theta: Theta) -> Ends:
        score = self._joint.score(self._key, x, {**theta, **self._held})
        return score, score


class _Population(Hierarchical):
    """It still varies between specimens, and its parameters follow the posterior."""

    def __init__(
        self, joint: Joint, keys: tuple[Key, ...], held: Theta, name: str, base: Parametric | Hierarchical
    ) -> None:
        def parameters(latent: Array, theta: Theta) -> Parameters:
            known = joint.draw(dict(zip(keys, latent, strict=True)), {**theta, **held})
            return parameters_at(name, base, known, theta)

        unknowns = [*(unknown for unknown in base.unknowns if unknown.key not in keys), *_open(joint, held)]
        shape = Reshaped(truncate=base.truncate, maximum_of=base.maximum_of)
        super().__init__(base.family, parameters, len(keys), shape, tuple(dict.fromkeys(unknowns)))
        self.joint_keys, self._known, self._value = keys, partial(_drawn, joint, held), partial(value_at, name, base)

    def given_jointly(self, latent: Mapping[Key, Array], remember: Remember) -> Variable:
        return _Drawn(partial(self._known, latent, remember), self._value)
