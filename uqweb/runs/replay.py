"""The engine's `map` in a child process. It imports no Django.

A piece is known by its place: which outermost call of `map` it belongs to, and its index there. A child reaches it by
running the analysis from the start, with the stored outcomes of earlier calls. Calls inside a piece run in place.
A call with one piece has nothing to share out. It does not count, so the calls inside it may be outermost.
"""

import json
import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from analyses.context import Piece, in_place


class PieceDone(Exception):
    """The one piece that this child was started for has been reported."""


class Replay:
    def __init__(self, say: Callable[..., None], outcomes: Sequence[list[Any]], only: list[int] | None) -> None:
        self._say, self._only = say, only
        self._known = {(call, index): outcome for call, index, outcome in outcomes}
        self._calls, self._inside = count(), False
        self._started, self._in_pieces = time.monotonic(), 0.0

    def map(self, pieces: Sequence[Piece], compute: Callable[[Piece], Any]) -> list[Any]:
        if self._inside or len(pieces) < 2:
            return in_place(pieces, compute)
        call = next(self._calls)

        def outcome(index: int) -> Any:
            if (call, index) in self._known:
                return json.loads(self._known[call, index])
            began = time.monotonic()
            lead = began - self._started - self._in_pieces
            self._say(began={"call": call, "index": index, "size": len(pieces), "lead": lead})
            self._inside = True
            try:
                found = compute(pieces[index])
            finally:
                self._inside = False
                self._in_pieces += time.monotonic() - began
            self._say(outcome=json.dumps(found))
            return found

        if self._only and self._only[0] == call:
            outcome(self._only[1])
            raise PieceDone
        return [outcome(index) for index in range(len(pieces))]
