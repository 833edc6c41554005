"""How a model's names map to those of PC-NARX: its excitations, its numbers and its histories."""

from dataclasses import dataclass

import numpy as np

from analyses.errors import invalid
from analyses.models.builtin.oscillator import OF_THE_GROUND, PEAKS
from analyses.models.model import Model
from analyses.numerics.mesh import Mesh

FEWEST_SAMPLES = 10


@dataclass(frozen=True, slots=True)
class System:
    numbers: tuple[str, ...]
    """The scalar inputs ξ. Those that act only through the excitation are none of them."""
    excitations: tuple[str, ...]
    histories: tuple[str, ...]
    is_oscillator: bool

    @classmethod
    def of(cls, model: Model) -> "System":
        read = (model.black_box and model.black_box.inputs) or model.inputs
        numbers = [name for name in read if name not in model.meshes]
        if model.spec.builtin == "oscillator":
            numbers = [name for name in numbers if name not in OF_THE_GROUND]
            return cls(tuple(numbers), ("excitation",), ("displacement", "velocity"), True)
        fields = [name for name in read if name in model.meshes]
        excitations = tuple(model.spec.histories.excitation if model.spec.histories else fields)
        histories = (name for name in model.costly_outputs if model.scope[name].mesh and name not in excitations)
        return cls(tuple(numbers), excitations, tuple(histories), False)

    def history_behind(self, output: str) -> str | None:
        """The history from which an output follows; "" if the excitation alone gives it, and None if nothing does."""
        name = PEAKS.get(output, output) if self.is_oscillator else output
        is_given = name == "ground_acceleration" if self.is_oscillator else name in self.excitations
        return name if name in self.histories else "" if is_given else None

    def states(self, output: str, asked: str | None = None) -> tuple[str, ...]:
        """The histories that might be regressed: the output, or any other that turns out to be its rate."""
        return (asked,) if asked else tuple(dict.fromkeys([output, *self.histories]))


def check_history(model: Model, output: str) -> System:
    """Refuse an output that is no response over time to the model's excitations."""
    system, mesh = System.of(model), model.scope[output].mesh
    if output not in system.histories or mesh is None:
        cure = f"Choose from: {', '.join(system.histories)}." if system.histories else "This model gives none."
        raise invalid(f"PC-NARX predicts the history of a response, and {output} is none. {cure}")
    if not system.excitations:
        raise invalid("PC-NARX needs an excitation: a random field over time.")
    if model.spec.table is not None:
        return system
    if not is_time(mesh) or mesh.size < FEWEST_SAMPLES:
        raise invalid(f"{output} is no history: that takes {FEWEST_SAMPLES} or more rising, equally spaced times.")
    read = (model.black_box and model.black_box.inputs) or model.inputs
    for name in (name for name in read if name in model.meshes and not system.is_oscillator):
        if name not in system.excitations or model.meshes[name] != mesh:
            raise invalid(f"PC-NARX takes numbers, and excitations at the times of {output}. {name} is neither.")
    return system


def is_time(mesh: Mesh) -> bool:
    steps = np.diff(mesh.coordinates[:, 0])
    return bool(mesh.dimension == 1 and steps.size and steps[0] > 0 and np.ptp(steps) < 1e-6 * steps[0])
