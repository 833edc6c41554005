"""The engine: bounds on outputs and failure probabilities from scarce data. It needs no server.

The names below are the public interface; the modules behind them are private.
"""

from analyses.context import Context
from analyses.errors import AnalysisError, StudyError
from analyses.from_runs import fit_surrogate
from analyses.runner import load_study, read_result, run
from analyses.surrogates.surrogate import Surrogate, load_surrogate
from analyses.version import __version__

__all__ = [
    "AnalysisError",
    "Context",
    "StudyError",
    "Surrogate",
    "__version__",
    "fit_surrogate",
    "load_study",
    "load_surrogate",
    "read_result",
    "run",
]
