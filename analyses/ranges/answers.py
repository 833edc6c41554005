"""From the two searches of one box to the answer of each kind. The output is one unknown number within its range."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.job import Job
from analyses.log import UNDEFINED
from analyses.models.margin import Condition
from analyses.numerics.arrays import Array
from analyses.propagation.outer import with_outer_range
from analyses.propagation.result import PropagationError, PropagationResult
from analyses.propagation.result import Search as Record
from analyses.propagation.spec import Propagation
from analyses.ranges.store import Search
from analyses.reliability.estimate import beta_of
from analyses.reliability.result import QuantileError, QuantileResult, ReliabilityError, ReliabilityResult
from analyses.reliability.spec import Quantile, Reliability
from analyses.results import Attained, Curve, Envelope, Pair, PairError, UnknownRange
from analyses.search.problem import Problem

_LONGEST_RECORD, _MOST_PATHS, _MOST_INPUTS_DRAWN = 100, 8, 2


@dataclass(frozen=True, slots=True)
class Range:
    method: str
    searches: tuple[Search, Search]
    unknowns: list[UnknownRange]
    bounds: Pair
    error: PairError
    attained_at: tuple[Attained, Attained]
    undefined: bool

    @classmethod
    def of(cls, method: str, searches: tuple[Search, Search], unknowns: list[UnknownRange]) -> "Range":
        store, (lower, upper) = searches[0].store, searches
        rows = np.flatnonzero(lower.box.holds(store.points))
        values = store.values[rows]
        ends = rows[np.nanargmin(values)], rows[np.nanargmax(values)]
        low, high = (float(store.values[row]) for row in ends)
        least, greatest = (
            Attained({u.owner: float(store.points[row, store.names.index(u.owner)]) for u in unknowns}) for row in ends
        )
        error = (low - lower.doubt, low), (high, high + upper.doubt)
        return cls(method, searches, unknowns, (low, high), error, (least, greatest), bool(np.isnan(values).any()))

    @property
    def envelope(self) -> Envelope:
        upper, lower = (Curve(x=[end, end], p=[0, 1]) for end in self.bounds)
        return Envelope(lower=lower, upper=upper)

    @property
    def cautious(self) -> tuple[Pair, PairError]:
        """The bounds and their error, if a point without a value may have any."""
        if self.undefined:
            return (-np.inf, np.inf), ((-np.inf, -np.inf), (np.inf, np.inf))
        return self.bounds, self.error

    def fields(self, *statistics: str) -> dict[str, Any]:
        attained = dict.fromkeys(statistics, self.attained_at)
        return {"method": self.method, "unknowns": self.unknowns, "envelope": self.envelope, "attained_at": attained}


def answer(job: Job, spec: Propagation | Reliability | Quantile, found: Range) -> Any:
    if found.undefined:
        job.log.add_caveat(UNDEFINED)
    if isinstance(spec, Reliability):
        return _reliability(job, spec, found)
    _warn_unsettled(job, found)
    (left, right), error = found.cautious
    named = {"output": spec.output, "unit": job.model.units.get(spec.output)}
    if isinstance(spec, Quantile):
        return QuantileResult(
            probability=spec.probability,
            quantile=(left, right),
            error=QuantileError(quantile=error),
            **named | found.fields("quantile"),
        )
    errors = {
        "mean": found.error,
        "range": found.error,
        "std": ((0, 0), (0, 0)),
        "cdf": [np.array(np.array(error)[::-1, ::-1] <= x, dtype=float).tolist() for x in spec.cdf_at],
        "quantiles": [error] * len(spec.quantiles),
    }
    result = PropagationResult(
        mean=found.bounds,
        std=(0, 0),
        range=found.bounds,
        area=found.bounds[1] - found.bounds[0],
        cdf_at=spec.cdf_at,
        cdf=[(float(right <= x), float(left <= x)) for x in spec.cdf_at],
        probabilities=spec.quantiles,
        quantiles=[(left, right)] * len(spec.quantiles),
        error=PropagationError.model_validate(errors),
        searches=[_record(search) for search in found.searches if search.box.dimension],
        **named | found.fields("mean", "range"),
    )
    return with_outer_range(Problem(job, job.model.output(spec.output)), result) if spec.outer else result


def _reliability(job: Job, spec: Reliability, found: Range) -> ReliabilityResult:
    """One failing run proves that failure is possible, and one safe run that it is not certain. No runs prove more."""
    (least, greatest), _ = found.cautious
    surely, possibly = float(greatest <= 0), float(least <= 0)
    single = not found.searches[0].box.dimension
    error = (surely * single, surely), (possibly, possibly if single else 1.0)
    if surely == possibly and not single:
        _warn_unsettled(job, found)
        margins = found.searches[0].store.values
        only_here = bool((margins > 0).any() and not (margins > 0).all())
        job.log.warn(
            ("At some α-levels, " if only_here else "In the whole search, ")
            + f"{'every' if surely else 'no'} run failed, but runs cannot prove that of the values between them. "
            "Judge by the range of the margin. For a formula without a budget, auto can prove it.",
            caveat="" if only_here else f"no {'safe point' if surely else 'failure'} was seen",
        )
    target = spec.target_pf if spec.target_beta is None else float(ndtr(-spec.target_beta))
    margin, unit = Condition(job.model, spec.failure).label()
    return ReliabilityResult(
        failure=spec.failure,
        reference_period=spec.reference_period,
        pf=(surely, possibly),
        beta=beta_of((surely, possibly)),
        target_pf=target,
        target_beta=spec.target_beta if spec.target_pf is None else float(-ndtri(spec.target_pf)),
        verdict=None if target is None else "missed" if error[0][0] else "undecided" if error[1][1] else "met",
        error=ReliabilityError(pf=error, beta=(beta_of(error[1]), beta_of(error[0]))),
        margin=margin,
        unit=unit,
        **found.fields() | {"attained_at": {"pf": found.attained_at[::-1]}},
    )


def _warn_unsettled(job: Job, found: Range) -> None:
    if np.isfinite(found.error).all():
        return
    cure = "Raise the budget."
    if found.method == "evolution_strategy":
        cure = "Two starts must end at the same value: allow more starts, generations and runs, or use auto."
    job.log.warn(
        "The search had not settled when it ended. Each bound is a value that the model gave, but the true range may "
        f"be wider by any amount. {cure}",
        caveat="the true range may be wider",
        converged=False,
    )


def _record(search: Search) -> Record:
    store, box = search.store, search.box
    rows = np.flatnonzero(box.holds(store.points) & np.isfinite(store.values))
    best = np.minimum.accumulate(search.sign * store.values[rows])
    gains = _thinned(np.flatnonzero(np.diff(best, prepend=np.inf)))
    drawn = search.paths[:_MOST_PATHS] if box.dimension <= _MOST_INPUTS_DRAWN else []
    return Record(
        bound="lower" if search.sign > 0 else "upper",
        runs=[*(rows[gains] + 1).tolist(), len(store)],
        best=(search.sign * best[[*gains, -1]]).tolist(),
        paths=[{store.names[side]: _thinned(path)[:, side].tolist() for side in box.open} for path in drawn],
    )


def _thinned(steps: Array) -> Array:
    return steps[np.unique(np.linspace(0, len(steps) - 1, _LONGEST_RECORD).round().astype(int))]
