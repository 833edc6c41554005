"""All that the loop remembers from one step to the next, as plain data."""

from typing import Any

from analyses.active.stopping import Band
from analyses.results import Record

Points = list[list[float]]
"""One list for each point."""


class Track(Record):
    """What is known of one bound."""

    t: list[float]
    draws: Points = []
    """Normal scores that are likely to fail."""
    bands: list[Band] = []


class Visit(Record):
    """A θ that the search over the unknowns has tried, for the upper (`side` 0) or the lower bound."""

    side: int
    t: list[float]
    beta: float | None = None
    """None until it is known."""


class Optimum(Record):
    """The best design on the surrogates of one step, for one aim. `x` lies in the unit cube."""

    runs: int
    x: list[float]
    objective: tuple[float, float, float] | None
    """Between its values on the surrogates moved by two standard deviations."""
    doubt: float
    """The largest among the objective and the limits that may bind, on a scale of about 1."""


class State(Record):
    format: int = 1
    x: Points = []
    """The inputs of each run."""
    first: int | None = None
    """How many of them came before any learning: earlier runs, and the first design."""
    asked: Points = []
    """The batch that is to be run next."""
    outputs: dict[str, list[float | None]] = {}
    variants: dict[str, str] = {}
    settings: dict[str, dict[str, Any]] = {}
    """For each output, the options of SVR, which are too slow to tune in every step."""
    chosen_at: int = 0
    tracks: list[list[Track]] = []
    """For each set of inputs, of its upper and its lower bound."""
    turn: int = 0
    probes: int = 0
    """The runs that were spent on looking into gaps of the design."""
    visits: list[Visit] = []
    second_level: dict[int, Points] = {}
    """The draws at which the boxes were searched, for each bound of a two-level method."""
    optima: list[list[Optimum]] = []
    """For each aim of a search for a design, after each step."""
    converged: bool = False
