"""The guaranteed bounds of a failure probability."""

import numpy as np

from analyses.outer.goals import Chance
from analyses.outer.proof import Proof, proven_range
from analyses.reliability.bounds import Side
from analyses.reliability.estimate import RAREST
from analyses.reliability.limit_state import LimitState
from analyses.results import Pair


def proven_pf(state: LimitState, proof: Proof | None, lower: Side, upper: Side) -> Pair:
    """Without a `proof` nothing is random, and each side's curve stands at an end of the margin's range."""
    if proof:
        lost = upper.error == (0, 1)
        return proof.bounds(
            [Chance(0.0, RAREST)], [(lower.pf, upper.pf) if lost else (lower.error[0], upper.error[1])]
        )[0]
    margins = proven_range(state, (upper.curve.x[0], lower.curve.x[0]))
    assert margins
    return float(margins[1] <= 0), float(margins[0] <= 0)


def within(side: Side, proven: Pair) -> Side:
    """An estimate may pass a proven bound by its sampling error; the truth cannot."""
    pf, *error = np.clip([side.pf, *side.error], *proven).tolist()
    return side.model_copy(update={"pf": pf, "error": tuple(error)})
