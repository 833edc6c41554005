from typing import Literal

from analyses.results import Result


class DesignMapResult(Result):
    kind: Literal["design_map"] = "design_map"
