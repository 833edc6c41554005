"""Where the inputs can lie, for a cell of draws and a box of the fixed unknowns."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce

import numpy as np

from analyses.errors import StudyError, invalid
from analyses.inputs import spec as kinds
from analyses.inputs.coupling import Coupling
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.kinds import Input
from analyses.inputs.parameters import centre
from analyses.inputs.pboxes import Outline, Parametric, Pooled
from analyses.inputs.space import Space
from analyses.inputs.variables import Fixed, Focal, Unknown, Variable
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Array
from analyses.numerics.intervals import Span
from analyses.numerics.scores import FARTHEST, from_tails
from analyses.outer.laws import Bracket, shape_follows_moments

ThetaBox = Mapping[Unknown, Span]
Sides = tuple[Span, Span]
"""Where the lower and where the upper end of an input's interval lie. Its unknowns are taken into the interval."""
_Rule = Callable[[Span, Span, ThetaBox], Sides]
"""From the input's scores, those of its random parameters, and the unknowns."""

_FREE_PIECES, _PARAMETRIC_PIECES = 256, 16  # the box of a parametric p-box is bisected as θ too


class Enclosure:
    """Refuses inputs for which nothing can be proven."""

    def __init__(self, space: Space, specs: Mapping[str, Input]) -> None:
        self.space, self.is_tight = space, True
        """Whether the sides that were given so far are as narrow as can be."""
        self.axes = {name: [space.random.index(name)] if name in space.random else [] for name in space.variables}
        """The rows of u that move each input."""
        self.steps: dict[int, Array] = {}
        """For a row of u that picks one of several intervals, the scores at which it passes to the next."""
        self._rules, self._latents, first = {}, {}, len(space.random)
        for coupling in space.couplings:
            _check(coupling)
            names = self._members(coupling)
            self.axes |= {name: [space.random.index(member) for member in names] for name in names}
        for name, variable in space.variables.items():
            if variable.joint_keys:
                raise _unproven(f"{name}, which comes from a Bayesian calibration", "shrink its intervals instead")
            if variable.latents and not isinstance(specs[name], kinds.Hierarchical):
                raise _unproven(f"{name}, which comes from a Bayesian fit", "use a confidence box")
            self._rules[name] = self._rule(name, variable)
            self._latents[name] = list(range(first, first := first + variable.latents))
            self.axes[name] = self.axes[name] + self._latents[name]
            if isinstance(variable, Focal) and len(self.axes[name]) == 1:
                self.steps[self.axes[name][0]] = _edges(variable)

    def sides(self, u: Span, theta: ThetaBox) -> Array:
        """Of shape (lower and upper end, least and greatest, inputs, cells)."""
        count = u.low.shape[1]
        scores = dict(zip(self.space.random, map(Span, u.low, u.high), strict=False))
        for coupling in self.space.couplings:
            names = self._members(coupling)
            rows = [self.space.random.index(name) for name in names]
            scores |= zip(names, _coupled(coupling, names, u.low[rows], u.high[rows]), strict=True)
        sides = np.empty((2, 2, len(self._rules), count))
        for row, (name, rule) in enumerate(self._rules.items()):
            latent = Span(u.low[self._latents[name]], u.high[self._latents[name]])
            low, high = rule(scores.get(name, iv.ZERO), latent, theta)
            sides[0, 0, row], sides[0, 1, row], sides[1, 0, row], sides[1, 1, row] = *low, *high
        return sides

    def _members(self, coupling: Coupling) -> list[str]:
        return [name for name in coupling.names if name in self.space.variables]

    def _rule(self, name: str, variable: Variable) -> _Rule:
        match variable:
            case Fixed(unknowns=(unknown,)):
                return lambda z, latent, theta: (iv.point(theta[unknown].low), iv.point(theta[unknown].high))
            case Fixed():
                return lambda z, latent, theta: (iv.point(variable.low), iv.point(variable.low))
            case Focal():
                edges = _edges(variable)
                return lambda z, latent, theta: _focal(variable, edges, z)
            case Parametric():
                return self._family(name, variable, free=False)
            case Outline(members=Parametric() as members):
                return self._family(name, members, free=True)
            case Outline():
                return _moments(name, variable)
            case Pooled():
                rules = [self._rule(name, part) for part in variable.parts]
                return lambda *cell: _pooled([rule(*cell) for rule in rules])
            case Hierarchical():
                return _hierarchical(name, variable)
        raise _unproven(name, "describe it by a p-box")

    def _family(self, name: str, variable: Parametric, free: bool) -> _Rule:
        own = {unknown: Span(unknown.low, unknown.high) for unknown in variable.box.own} if free else {}
        searched = [unknown for unknown in variable.unknowns if unknown not in own]
        if variable.unknowns:
            _check_family(name, variable, variable.box.at(centre(variable.unknowns)))

        @lru_cache(maxsize=8)
        def bracket(*spans: Span) -> Bracket:
            given = variable.box.at(own | dict(zip(searched, spans, strict=True)))
            box = {key: iv.span_of(value) for key, value in given.items()}
            pieces = _PARAMETRIC_PIECES if searched else _FREE_PIECES
            found = Bracket(variable.family, box, variable.truncate, variable.maximum_of, pieces)
            self.is_tight &= found.is_tight
            return found

        return lambda z, latent, theta: bracket(*(theta[unknown] for unknown in searched)).spans(z)


def _unproven(what: str, cure: str) -> StudyError:
    return invalid(f"No bounds can be guaranteed for {what}. Turn outer off, or {cure}.", "outer")


def _check(coupling: Coupling) -> None:
    names = " and ".join(coupling.names)
    if coupling.is_unknown or coupling.unknowns:
        raise _unproven(f"{names}, whose dependence is not known exactly", "give one copula with one kendall")
    if coupling.spec.copula == "student_t":
        raise _unproven(f"the student_t copula of {names}", "choose another copula")


def _check_family(name: str, variable: Parametric | Hierarchical, parameters: Mapping[str, object]) -> None:
    if variable.family.name == "beta" and shape_follows_moments(variable.family, parameters):
        raise _unproven(f"{name}, a beta distribution with uncertain moments", "give it a and b")


def _coupled(coupling: Coupling, names: list[str], low: Array, high: Array) -> list[Span]:
    """Each dependent score is monotone in each independent one, so two corners of a cell bound it."""
    size, (low, high) = len(names), np.clip([low, high], -FARTHEST, FARTHEST)
    probes = coupling.scores(names, np.eye(size, size + 1), {})
    spans = []
    for row, rising in enumerate((probes[:, :-1] >= probes[:, -1:])[..., None]):
        corners = np.where(rising, [low, high], [high, low])
        least, most = (coupling.scores(names, corner, {})[row] for corner in corners)
        spans.append(
            Span(np.where(least < np.inf, least, -np.inf) - 1e-6, np.where(most > -np.inf, most, np.inf) + 1e-6)
        )
    return spans


def _edges(variable: Focal) -> Array:
    return from_tails(np.cumsum(variable.masses)[:-1], np.cumsum(variable.masses[::-1])[-2::-1])


def _focal(variable: Focal, edges: Array, z: Span) -> Sides:
    first, size = np.searchsorted(edges, z.low, side="right"), edges.size + 2
    runs, which = np.unique(first * size + np.maximum(np.searchsorted(edges, z.high), first) + 1, return_inverse=True)
    cuts = np.column_stack(np.divmod(runs, size)).ravel()
    low, high = (
        Span(*(pick.reduceat(np.append(end, 0), cuts)[::2][which] for pick in (np.minimum, np.maximum)))
        for end in (variable.low, variable.high)
    )
    return low, high


def _moments(name: str, variable: Outline) -> _Rule:
    """The bounds from moments are monotone in each of them, unless they have both a std and an end."""
    keys = variable.box.probes().keys()
    if variable.unknowns or (variable.box.own and "std" in keys and keys & {"min", "max"}):
        raise _unproven(f"{name}, whose moments and ends are uncertain together", "give them as numbers")

    def rule(z: Span, latent: Span, theta: ThetaBox) -> Sides:
        below, above = (variable.ends(np.clip(end, -FARTHEST, FARTHEST), {}) for end in (z.low - 1e-9, z.high + 1e-9))
        return Span(below[0], above[0]), Span(below[1], above[1])

    return rule


def _pooled(parts: list[Sides]) -> Sides:
    lows, highs = zip(*parts, strict=True)
    return reduce(iv.minimum, lows), reduce(iv.maximum, highs)


def _hierarchical(name: str, variable: Hierarchical) -> _Rule:
    """Each random parameter rises with a score of its own."""
    median = np.zeros(variable.latents), centre(variable.unknowns)
    _check_family(name, variable, variable.parameters(*median))
    member = variable.member(*median)

    def rule(z: Span, latent: Span, theta: ThetaBox) -> Sides:
        below, above = (variable.parameters(end, theta) for end in (latent.low - 1e-9, latent.high + 1e-9))
        box = {key: iv.hull(iv.span_of(below[key]), iv.span_of(above[key])) for key in below}
        whole = iv.hull(*Bracket(variable.family, box, member.truncate, member.maximum_of).spans(z))
        return whole, whole

    return rule
