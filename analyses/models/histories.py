"""The outputs of a table or a simulator whose runs are time histories."""

from collections.abc import Collection, Mapping

import numpy as np

from analyses.errors import invalid, suggest
from analyses.models.spec import ModelSpec
from analyses.numerics.mesh import Mesh

_ANY_TIME = Mesh.grid(np.array([-1e15, 1e15]))
"""Stands in for the times of a table until it is read."""


def history_meshes(spec: ModelSpec, inputs: Collection[str], meshes: Mapping[str, Mesh]) -> dict[str, Mesh]:
    """The times of each history that the model gives. A table also gives the excitations that are no inputs."""
    if not spec.histories:
        return {}
    place, excitations = ("model", "histories", "excitation"), spec.histories.excitation
    declared = [name for name in excitations if name in inputs or spec.external]
    for name in declared:
        if name not in inputs:
            raise invalid(f'"{name}" is no random field of the study. {suggest(name, meshes)}', *place)
        if name not in meshes or meshes[name].dimension != 1:
            raise invalid(f"An excitation is a 1-D random field over time, and the input {name} is none.", *place)
        if meshes[name] != meshes[declared[0]]:
            raise invalid(f"{declared[0]} and {name} have different times. Give them the same grid.", *place)
    names = [name for name in (*(spec.outputs or ()), *excitations) if name not in (*declared, *spec.histories.numbers)]
    return dict.fromkeys(names, meshes[declared[0]] if declared else _ANY_TIME)
