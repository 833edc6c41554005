"""How a run of the simulator can end."""

from typing import Literal

from pydantic import FiniteFloat

from analyses.results import Record

Values = dict[str, FiniteFloat | list[FiniteFloat]]
Fields = dict[str, dict[str, list[float]]]
"""The coordinates x and y of each input or output that is a field."""


class Outcome(Record):
    """What the simulator made of one point. The first line of the log says why a run is not `done`."""

    status: Literal["done", "failed", "timed_out", "unparsable"]
    outputs: Values = {}
    duration: float = 0
    log: str = ""

    @property
    def cause(self) -> str:
        return self.log.partition("\n")[0]


class SetupError(Exception):
    """The fault is not the point's, so nothing is recorded and the work stops."""


class Stopped(Exception):
    """The run was ended from outside, and has no outcome."""
