"""How the two methods share the runs among their searches. Those come with the widest box first."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from analyses.job import Job
from analyses.question import SamplingOptions
from analyses.ranges.descents import SAME, find_every_valley, polish
from analyses.ranges.rugged import search_widely
from analyses.ranges.store import Search, Store
from analyses.search.evolution import Evolution, latin_hypercube, starting_points

_ALL_CORNERS_UP_TO = 6
_AGREEING = 1e-3  # of the spread


def search_in_stages(job: Job, store: Store, searches: Sequence[Search]) -> None:
    """Each stage serves every bound before the next begins, so the budget may end anywhere."""
    budget, boxes = len(store) + store.left, list(dict.fromkeys(search.box for search in searches))
    share = budget / len(boxes)
    for box in boxes:
        with store.allowing(store.left / 2):
            if box.dimension <= _ALL_CORNERS_UP_TO and 2**box.dimension <= share / 3:
                store(box.place(np.array(list(product((0.0, 1.0), repeat=box.dimension)))))
            count = int(min(share / 8, 60 * box.dimension))
            store(box.place(latin_hypercube(count, box.dimension, job.rng)))

    job.report("Descending to the bounds", 0.3)
    polished = _in_turns(store, searches, lambda search: bool(polish(search)))
    smooth = _in_turns(store, searches, find_every_valley) and polished

    thorough = []
    for done, search in enumerate(searches):
        job.report("Looking for further extremes", 0.5 + 0.4 * done / len(searches))
        with store.allowing(store.left / (len(searches) - done)):
            before = search.best()[1]
            try:
                thorough.append(search_widely(search, job.rng))
            finally:
                smooth &= search.best()[1] >= before - 10 * SAME * search.spread
    if smooth or sum(thorough) == len(searches):
        for search in searches:
            search.doubt = SAME * search.spread if _lies_inside(search) else 0.0


def _lies_inside(search: Search) -> bool:
    best = search.best()[0]
    return bool(((best > 0) & (best < 1)).any())


def _in_turns(store: Store, searches: Sequence[Search], stage: Callable[[Search], bool]) -> bool:
    """Whether the stage succeeded for all. One that overruns its share waits for what the others leave."""
    outcomes: dict[Search, bool] = {}
    for _ in range(3):
        waiting = [search for search in searches if search not in outcomes]
        for done, search in enumerate(waiting):
            with store.allowing(store.left / (len(waiting) - done)):
                outcomes[search] = stage(search)
    return sum(outcomes.values()) == len(searches)


def evolve(job: Job, store: Store, searches: Sequence[Search], options: SamplingOptions) -> None:
    """A bound has settled when a second chain ends at the same value. Their gap and the last gains are its doubt."""
    finished = {}
    for done, search in enumerate(searches):
        job.report("Evolving", 0.9 * done / len(searches))
        evolution = Evolution(search, options, starting_points(search.best()[0], options, job.rng), job.rng)
        with store.allowing(store.left / (len(searches) - done)):
            evolution.run(options.generations)
            finished[search] = sorted(evolution.chains, key=lambda chain: chain.values[-1])
        search.paths = [search.box.place(np.array(chain.path)) for chain in evolution.chains]
    for search, (best, *others) in finished.items():
        gap = others[0].values[-1] - search.best()[1] if others else np.inf
        if (doubt := gap + best.recent_gain) <= _AGREEING * search.spread:
            search.doubt = 2 * doubt
