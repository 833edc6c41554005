from typing import Literal

from analyses.results import Result


class DominanceResult(Result):
    kind: Literal["dominance"] = "dominance"
