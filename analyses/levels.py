"""The results of all α-levels as one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from analyses.results import Result

ResultT = TypeVar("ResultT", bound=Result)


def nested(levels: Sequence[ResultT]) -> ResultT:
    """The lowest level, with all of them in `levels`.

    Cuts are nested, so whatever a higher level reached is possible at every lower one, and widens it.
    """
    order = sorted(range(len(levels)), key=lambda index: -(levels[index].alpha or 0))
    widened = list(levels)
    for inner, outer in pairwise(order):
        widened[outer] = _containing(widened[outer], widened[inner])
    return widened[order[-1]].model_copy(update={"alpha": None, "levels": widened})


def _containing(outer: ResultT, inner: ResultT) -> ResultT:
    fields, theirs = outer.model_dump(), inner.model_dump()
    for name in outer.BOUNDS:
        if not fields[name] or not theirs[name]:
            continue
        beyond = np.array(theirs[name]) * [1, -1] < np.array(fields[name]) * [1, -1]
        fields[name] = _chosen(beyond, theirs[name], fields[name])
        if fields.get("error", {}).get(name) and theirs["error"][name]:
            fields["error"][name] = _chosen(beyond[..., None], theirs["error"][name], fields["error"][name])
        if name in fields.get("attained_at", {}) and name in theirs["attained_at"]:
            ends = zip(beyond, theirs["attained_at"][name], fields["attained_at"][name], strict=True)
            fields["attained_at"][name] = [own | other if further else own for further, other, own in ends]
    if fields.get("verdict") != theirs.get("verdict"):
        fields["verdict"] = "undecided"
    return type(outer).model_validate(fields)


def _chosen(condition: Any, theirs: Any, own: Any) -> Any:
    return np.where(condition, theirs, own).tolist()
