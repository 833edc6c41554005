"""A response over its input space: what propagation and reliability both work on."""

import numpy as np

from analyses.errors import AnalysisError, invalid
from analyses.formula import Node
from analyses.inputs.space import Draws
from analyses.inputs.variables import Fixed
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.search.boxes import LOWER, UPPER, BoxSearch, Extreme
from analyses.search.whole_box import Optimum, optimum


class Problem:
    def __init__(self, job: Job, node: Node) -> None:
        self.job, self.response = job, job.response(node)
        self.space = job.space(self.response.inputs)
        self.search = BoxSearch(self.response)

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

    def audit(self, draws: Draws, t: Array, *signs: int) -> None:
        chosen = self.job.rng.permutation(draws.count)[:200]
        some = Draws(draws.u[:, chosen], None, None if draws.u_high is None else draws.u_high[:, chosen])
        for sign in signs:
            self.search.audit(self.space.boxes(some, t), some.count, sign, self.job.log)

    def pilot(self, count: int = 1024) -> Array:
        """The response at points that are spread over the draws, their boxes and the unknowns."""
        rng = self.job.rng
        count = count if self.space.dimension or self.space.unknowns else 1
        boxes = self.space.boxes(self.random_draws(count), rng.random((len(self.space.unknowns), count)))
        return self.response({name: a + rng.random(count) * (b - a) for name, (a, b) in boxes.items()}, count)

    def refuse_mostly_undefined(self) -> None:
        if (share := np.isnan(self.pilot()).mean()) > 0.5:
            raise AnalysisError(
                f"The model gives no finite number for {share:.0%} of the inputs' values; for one, "
                f"{self.job.log.failure_cause}. Correct the model, or truncate the inputs."
            )

    def range(self) -> tuple[Optimum, Optimum]:
        """The least and the greatest response, when nothing is random."""
        box = {name: (v.low, v.high) for name, v in self.space.variables.items() if isinstance(v, Fixed)}
        return optimum(self.response, box, LOWER), optimum(self.response, box, UPPER)

    def unknowns_at(self, found: Optimum) -> dict[str, float | dict[str, float]]:
        return {unknown.owner: found.point[unknown.owner] for unknown in self.space.unknowns}
