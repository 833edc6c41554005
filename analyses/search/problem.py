"""A response over its input space: what propagation and reliability both work on."""

from dataclasses import dataclass

import numpy as np

from analyses.errors import AnalysisError, invalid
from analyses.formula import Node
from analyses.inputs.space import Boxes, Draws
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, screening_points
from analyses.results import Attained
from analyses.search.boxes import LOWER, UPPER, BoxSearch, Extreme
from analyses.search.deep import search_deeply
from analyses.search.hints import hints, opened

_AUDITED = 200
_THOROUGH = Effort(points=2048, starts=16, steps=200)


@dataclass(frozen=True, slots=True)
class Optimum:
    value: float
    """NaN if no point had a value."""
    attained_at: Attained
    failed: bool
    limit: float
    """No value lies beyond this. Infinite where nothing is proven."""


class Problem:
    def __init__(self, job: Job, node: Node) -> None:
        self.job, self.response = job, job.response(node)
        self.space = job.space(self.response.inputs)
        self.search = BoxSearch(self.response)
        usual = self.response.black_box.thrift if self.response.black_box else 1
        self.thrift = max(usual, min(32, 2**15 // self.space.affordable(2**15)))
        """By how much to divide the size of a sample that only guides a search."""
        self.is_sketch = bool(self.response.black_box and self.response.black_box.is_moved)
        """Whether only the bounds will be read, and no curves."""

    def method(self, asked: str) -> str:
        if asked not in ("auto", "direct") and not self.space.dimension:
            raise invalid(f"{asked} needs a random input, and this quantity depends on none. Use auto.", "method")
        return "direct" if asked == "auto" else asked

    def sampled_unknowns(self, count: int) -> list[Array]:
        """The outer loop of nested Monte Carlo."""
        self.job.log.warn(
            "Nested Monte Carlo only samples the unknowns, so its bounds are too narrow: far too narrow when there "
            "are many unknowns. Use auto for bounds to rely on.",
            caveat="sampled bounds are too narrow",
        )
        return list(self.job.rng.random((count if self.space.unknowns else 1, len(self.space.unknowns))))

    def random_draws(self, count: int) -> Draws:
        return Draws(self.job.rng.standard_normal((self.space.dimension, count)))

    def extreme(self, draws: Draws, t: Array, sign: int, settle_at: float | None = None) -> Extreme:
        return self.search.extreme(self.space.boxes(draws, t), draws.count, sign, settle_at)

    def extremes(self, draws: Draws, t: Array) -> tuple[Extreme, Extreme]:
        """The least and the greatest response of each draw. Where the draws are points, both hold one array."""
        boxes = self.space.boxes(draws, t)
        low = self.search.extreme(boxes, draws.count, LOWER)
        if all(a is b for a, b in boxes.values()):
            return low, Extreme(low.value, low.failed, UPPER)
        high = self.search.extreme(boxes, draws.count, UPPER)
        failed = low.failed | high.failed
        return Extreme(np.fmin(low.value, high.value), failed, LOWER), Extreme(
            np.fmax(low.value, high.value), failed, UPPER
        )

    def audit(self, draws: Draws, t: Array, *signs: int) -> bool:
        """Whether the search of the boxes had to change."""
        some = self._some(draws, _AUDITED)
        return any([self.search.audit(self.space.boxes(some, t), some.count, sign, self.job.log) for sign in signs])  # noqa: C419

    def hints(self, draws: Draws, *signs: int) -> list[Array]:
        some = self._some(draws, _AUDITED if draws.weights is not None else 16)
        return [t for sign in signs for t in hints(self.space, self.response, some, sign)]

    def _some(self, draws: Draws, count: int) -> Draws:
        chosen = self.job.rng.choice(draws.count, min(count, draws.count), replace=False)
        return Draws(draws.u[:, chosen], None, None if draws.u_high is None else draws.u_high[:, chosen])

    def check_domain(self, draws: Draws, t: Array, notable: float | None = None) -> None:
        """Warn if a surrogate extrapolates for a notable share of these draws."""
        black_box = self.response.black_box
        if not black_box or not black_box.outside or not draws.count:
            return
        boxes = self.space.independent().boxes(draws, t)
        ends = (self.response.outside({name: box[end] for name, box in boxes.items()}, draws.count) for end in (0, 1))
        share = np.average(np.logical_or(*ends), weights=draws.weights)
        if share > (0.02 + min(black_box.natural_outside, 0.1) if notable is None else notable):
            self.job.log.warn(
                "A notable share of the draws that decide this answer lies outside the range of the runs. There the "
                "surrogate is an extrapolation, which no error covers. Add runs out there, or narrow the inputs.",
                caveat="it rests on extrapolation beyond the runs",
                converged=False,
            )

    def check_unknowns(self) -> None:
        """Warn if a surrogate extrapolates in a part of the θ box. A search need not go there: it may see no slope."""
        if self.space.unknowns and self.response.black_box and self.response.black_box.outside:
            draws = self.random_draws(64)
            for t in screening_points(len(self.space.unknowns), 16).T:
                self.check_domain(draws, t, 0.5)

    def pilot(self, count: int = 1024) -> Array:
        """The response at points that are spread over the draws, their boxes and the unknowns."""
        rng = self.job.rng
        count = self.space.affordable(count) if self.space.dimension or self.space.unknowns else 1
        draws = self.random_draws(count)
        return self.response(self.space.points(draws, rng.random((len(self.space.unknowns), count)), rng), count)

    def refuse_mostly_undefined(self) -> None:
        if (share := np.isnan(self.pilot()).mean()) > 0.5:
            raise AnalysisError(
                f"The model gives no finite number for {share:.0%} of the inputs' values; for one, "
                f"{self.job.log.failure_cause}. Correct the model, or truncate the inputs."
            )

    def optimum(self, box: Boxes, sign: int) -> Optimum:
        found = search_deeply(self.response, box, 1, sign, _THOROUGH)
        value = float(sign * found.value[0]) if np.isfinite(found.value[0]) else np.nan
        at: Attained = {
            u.owner: found.at(0)[u.owner] for u in self.space.unknowns if u.owner in box and not u.parameter
        }
        return Optimum(value, at, bool(found.failed[0]), float(sign * found.limit[0]))

    def range(self) -> tuple[Optimum, Optimum]:
        """The least and the greatest response, when nothing is random."""
        box = opened(self.space, self.random_draws(1))
        return self.optimum(box, LOWER), self.optimum(box, UPPER)
