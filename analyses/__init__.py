"""The engine: bounds on outputs and failure probabilities from scarce data. It needs no server.

The names below are the public interface; the modules behind them are private.
"""

from analyses.context import Context
from analyses.errors import AnalysisError, StudyError
from analyses.runner import load_study, read_result, run
from analyses.version import __version__

__all__ = ["AnalysisError", "Context", "StudyError", "__version__", "load_study", "read_result", "run"]
