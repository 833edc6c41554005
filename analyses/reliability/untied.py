"""The failure probability when nothing is known of the dependence of two inputs."""

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.outer.goals import Chance, Quantile
from analyses.outer.untied.chances import Chances, check_resolution, in_order
from analyses.outer.untied.pair import UntiedPair
from analyses.reliability.bounds import Side
from analyses.reliability.curves import pinned
from analyses.reliability.limit_state import LimitState
from analyses.reliability.spec import Reliability
from analyses.search.boxes import LOWER, UPPER


def over_all_copulas(state: LimitState, spec: Reliability) -> tuple[Side, Side]:
    pair = UntiedPair(state, spec.options.samples)
    both, found = [Chances(pair, UPPER), Chances(pair, LOWER)], []
    for done, chances in enumerate(both):
        state.job.report("Bounding over every dependence", 0.05 + 0.4 * done)
        found.append(chances.bound(Chance(0.0)))
    ends = in_order(*found)
    if ends[1].value:
        check_resolution(pair, [ends[1]], ends[1].value)
    pair.note_undefined()
    sides = []
    for chances, end in zip(both, ends, strict=True):
        z = np.linspace(min(ndtri(end.value or ends[1].value or 1e-6) - 0.5, -3), 2.9, 120)
        margins = chances.quantiles([end.t, chances.worst_theta(Quantile(0.5))], z)
        known = ~np.isnan(margins)
        curve = pinned(margins[known], ndtr(z[known]), end.value)
        sides.append(Side(pf=end.value, error=end.error, attained_at=pair.space.attained(end.t), curve=curve))
    return sides[0], sides[1]
