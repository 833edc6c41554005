"""One run, in which the analyses that the asked one names go first. It imports no Django."""

import json
from typing import Any

from analyses.context import Progress
from analyses.study import in_turn

_NAMED = "named"


class Chain:
    """A run has one bar of progress and one checkpoint: the asked analysis' state, with the others' under one key."""

    def __init__(self, document: dict[str, Any], analysis: str, checkpoint: str) -> None:
        self._asked, self._order = analysis, in_turn(document.get("analyses", {}), analysis)
        self._own: dict[str, Any] = json.loads(checkpoint or "{}")
        self._named: dict[str, dict[str, Any]] = self._own.pop(_NAMED, {})
        self._runs: dict[str, int] = {}

    def resume(self, name: str) -> dict[str, Any] | None:
        return (self._own or None) if name == self._asked else self._named.get(name)

    def checkpoint(self, name: str, state: dict[str, Any]) -> str:
        if name == self._asked:
            self._own = state
        else:
            self._named[name] = state
        return json.dumps(self._own | ({_NAMED: self._named} if self._named else {}))

    def as_one(self, progress: Progress) -> Progress:
        name = progress.analysis
        self._runs[name] = progress.model_runs
        fraction = (self._order.index(name) + progress.fraction) / len(self._order)
        earlier = {} if name == self._asked else {"stage": f"First {name}: {progress.stage}", "estimate": None}
        return progress.model_copy(update={"fraction": fraction, "model_runs": sum(self._runs.values())} | earlier)
