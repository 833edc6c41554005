"""Makarov's bounds, for a response that is monotone in both inputs and reads no other random one."""

import numpy as np
from scipy.special import expit, ndtr

from analyses.numerics.arrays import Array, bisect
from analyses.numerics.scores import from_tails
from analyses.outer.untied.pair import REACH, UntiedPair
from analyses.search.boxes import LOWER

_RAREST_SCORE = 8.0


class Makarov:
    """The least (`side` +1) or greatest quantiles at one θ. `signs` turn each input so that the response rises."""

    def __init__(self, pair: UntiedPair, t: Array, side: int, signs: list[int]) -> None:
        self._pair, self._t, self._side, self._signs = pair, t, side, signs
        self._splits = 513 if pair.is_dear else 2049

    @classmethod
    def of(cls, pair: UntiedPair, t: Array, side: int) -> "Makarov | None":
        """None unless the response is monotone on a fine grid."""
        if pair.has_others:
            return None
        z = REACH * np.sinh(np.linspace(-2, 2, 65 if pair.is_dear else 257)) / np.sinh(2)
        values = np.clip(pair.responses(z[:, None], z, pair.others(1), t, side)[..., 0], -1e300, 1e300)
        signs = []
        for table in (values, values.T):
            steps, noise = np.diff(table, axis=0), 1e-12 * np.abs(table[1:])
            signs += [sign for sign in (1, -1) if np.all(sign * steps >= -noise)][:1]
        return cls(pair, t, side, signs) if len(signs) == 2 else None

    def quantiles(self, z: Array, *, inner: bool = False, splits: int = 0) -> Array:
        """At Φ(z). Each way to split that tail between the two inputs gives a bound, and the best one is sharp.

        With `inner`, it is how far the bound could move between the splits that were tried.
        """
        logits = np.sinh(np.linspace(-4.4, 4.4, splits or self._splits))
        shares, rests = expit(logits), expit(-logits)
        tail, body = ndtr(self._side * z)[:, None], ndtr(-self._side * z)[:, None]
        first, second = (from_tails(tail * a, body + tail * b) for a, b in ((shares, rests), (rests, shares)))
        if inner:
            first, second = first[:, 1:], second[:, :-1]
        first, second = (np.clip(self._side * self._signs[i] * z, -REACH, REACH) for i, z in enumerate((first, second)))
        values = self._pair.responses(first, second, self._pair.others(1), self._t, self._side)[..., 0]
        return np.asarray(values.max(axis=1) if self._side == LOWER else values.min(axis=1))

    def chance(self, limit: float, *, inner: bool = False) -> float:
        """Of a response at or below the limit."""
        far = np.array([_RAREST_SCORE])
        z = bisect(lambda z: 1.0 * (self.quantiles(z, inner=inner) > limit), -far, far, steps=24)[0]
        return float(ndtr(z) if abs(z) < _RAREST_SCORE - 1e-3 else z > 0)
