"""The front of the worst mean against the worst standard deviation, measured from the utopia point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analyses.design.optimization.estimates import Estimated
from analyses.design.optimization.result import Design, FrontError, FrontPoint, Utopia
from analyses.errors import AnalysisError

Moments = tuple[Estimated, Estimated]


@dataclass(frozen=True, slots=True)
class Front:
    sign: int
    """−1 if a high mean is wanted."""
    utopia: Utopia
    scales: tuple[float, float]

    @classmethod
    def between(cls, sign: int, best_mean: Moments, best_std: Moments) -> Self:
        """Each is divided by its size at the utopia point, or by its range over the front if that size is about 0."""
        end = (sign + 1) // 2
        best = np.array([best_mean[0].value[end], best_std[1].value[1]])
        if not np.isfinite(best).all():
            raise AnalysisError("The output has no finite mean or scatter at any design. Truncate the inputs.")
        ranges = np.abs(np.array([best_std[0].value[end], best_mean[1].value[1]]) - best)
        noise = np.ptp([best_mean[0].ends[end], best_std[1].ends[1]], axis=1)
        # The other end of the front may be bad beyond all measure, so its range alone cannot say what is small.
        small = 1e-3 * np.minimum(ranges, [best_mean[1].value[1], np.abs(best_std[0].value).max() or np.inf])
        scales = np.where(np.abs(best) > np.maximum(noise, small), np.abs(best), ranges)
        return cls(sign, Utopia(mean=best[0], std=best[1]), (float(scales[0]) or 1, float(scales[1]) or 1))

    def factors(self, weight: float) -> tuple[float, float]:
        return (1 - weight) / self.scales[0], weight / self.scales[1]

    def point(self, weight: float, design: Design, mean: Estimated, std: Estimated, *, feasible: bool) -> FrontPoint:
        error = FrontError(mean=mean.error, std=std.error)
        return FrontPoint(weight=weight, design=design, mean=mean.value, std=std.value, error=error, feasible=feasible)

    def closest(self, points: Sequence[FrontPoint]) -> int:
        def distance(point: FrontPoint) -> tuple[bool, float]:
            offsets = point.mean[(self.sign + 1) // 2] - self.utopia.mean, point.std[1] - self.utopia.std
            return not point.feasible, float(np.hypot(*np.divide(offsets, self.scales)))

        return min(range(len(points)), key=lambda index: distance(points[index]))

    def weighted(self, weight: float, mean: Estimated, std: Estimated) -> Estimated:
        of_mean, of_std = self.factors(weight)
        turned = slice(None, None, self.sign)
        low, high = (self.sign * of_mean * np.array(mean.value)[turned] + of_std * np.array(std.value)).tolist()
        ends = (self.sign * of_mean * np.array(mean.ends)[turned, turned] + of_std * np.array(std.ends)).tolist()
        return Estimated((low, high), mean.error and (tuple(ends[0]), tuple(ends[1])), mean.log, mean.envelope)
