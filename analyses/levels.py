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
    for name in (*outer.BOUNDS, "outer"):
        if not fields.get(name) or not theirs[name]:
            continue
        beyond = _beyond(theirs[name], fields[name])
        fields[name] = _chosen(beyond, theirs[name], fields[name])
        if fields.get("error", {}).get(name) and theirs["error"][name]:
            fields["error"][name] = _chosen(beyond, theirs["error"][name], fields["error"][name])
        if name in fields.get("attained_at", {}) and name in theirs["attained_at"]:
            fields["attained_at"][name] = _attained(beyond, theirs["attained_at"][name], fields["attained_at"][name])
    if fields.get("verdict") != theirs.get("verdict"):
        fields["verdict"] = "undecided"
    return type(outer).model_validate(fields)


def _beyond(theirs: Any, own: Any) -> Any:
    """For each bound, whether theirs lies further out. Bounds are pairs, lists of them, or tables of those by name."""
    if isinstance(own, dict):
        return {key: _beyond(theirs[key], own[key]) for key in own if theirs.get(key) and own[key]}
    return np.array(theirs) * [1, -1] < np.array(own) * [1, -1]


def _chosen(beyond: Any, theirs: Any, own: Any) -> Any:
    """Their bounds, or the errors of them, where those lie further out."""
    if isinstance(own, dict):
        return own | {
            key: _chosen(beyond[key], theirs[key], own[key]) for key in beyond if key in own and key in theirs
        }
    return np.where(beyond[..., None] if np.ndim(own) > beyond.ndim else beyond, theirs, own).tolist()


def _attained(beyond: Any, theirs: Any, own: Any) -> Any:
    if isinstance(own, dict):
        return own | {k: _attained(beyond[k], theirs[k], own[k]) for k in beyond if k in own and k in theirs}
    return [mine | other if further else mine for further, other, mine in zip(beyond, theirs, own, strict=True)]
