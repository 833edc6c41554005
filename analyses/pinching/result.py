from typing import Literal

from analyses.results import Result


class PinchingResult(Result):
    kind: Literal["pinching"] = "pinching"
