"""The value of information of each input."""

from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.job import Analyse, Job
from analyses.models.model import Model
from analyses.pinching.result import PinchingResult
from analyses.pinching.spec import Pinching


def check_pinching(spec: Pinching, model: Model) -> Node:
    raise NotImplementedError


def variants(job: Job, spec: Pinching) -> list[Inputs]:
    """The pinched inputs that `pinch` will ask about, so that a surrogate can be refined for them too."""
    return []


def pinch(job: Job, spec: Pinching, analyse: Analyse) -> PinchingResult:
    raise NotImplementedError
