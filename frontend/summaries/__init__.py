"""Results as sentences and tables, one module a kind."""

from collections.abc import Callable
from typing import Any

from analyses.results import Result
from frontend.summaries import describe, propagation, reliability
from frontend.summaries.summary import Note, Summary, Table

__all__ = ["Note", "Summary", "Table", "summarise"]

_KINDS: dict[str, Callable[[Any], Summary]] = {
    "describe": describe.summarise,
    "propagation": propagation.summarise,
    "reliability": reliability.summarise,
}


def summarise(result: Result) -> Summary:
    return _KINDS[result.kind](result)
