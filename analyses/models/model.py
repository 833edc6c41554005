"""The model's outputs as nodes of the formula language, on top of a black box where there is one."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analyses.errors import AnalysisError, invalid, suggest, under
from analyses.formula import Node, Program, parse_expression, parse_lines
from analyses.models.spec import ModelSpec
from analyses.numerics.arrays import Array


@dataclass(frozen=True, slots=True)
class BlackBox:
    outputs: tuple[str, ...]
    run: Callable[[Mapping[str, Array]], Mapping[str, Array]]
    """From a column for each input of the study to a column for each output."""


class Model:
    def __init__(self, spec: ModelSpec, units: Mapping[str, str | None], black_box: BlackBox | None = None) -> None:
        """`units` has an entry for each input, in order."""
        self.inputs, self.black_box, self.units = tuple(units), black_box, {**units, **spec.units}
        self.scope = {name: Node("name", name=name) for name in (*units, *(black_box.outputs if black_box else ()))}
        for key in ("derived",) if black_box else ("formula", "derived"):
            with under("model", key):
                self.scope |= parse_lines(getattr(spec, key) or "", self.scope, key)
        self.outputs = [name for name in self.scope if name not in units]
        for name in spec.units:
            if name not in self.outputs and not black_box:
                raise invalid(f'"{name}" is not an output. {suggest(name, self.outputs)}', "model", "units", name)

    def output(self, name: str) -> Node:
        if name not in self.scope:
            raise invalid(f'"{name}" is not an output of the model. {suggest(name, self.outputs)}')
        return self.scope[name]

    def inputs_of(self, node: Node) -> tuple[str, ...]:
        """The inputs that a quantity may depend on: all of them, if it reads an output of the black box."""
        names = Program(node).names
        return names if set(names).issubset(self.inputs) else self.inputs

    def expression(self, text: str, source: str) -> Node:
        return parse_expression(text, self.scope, source)


def python_function(function: Callable[..., Any], inputs: Sequence[str], outputs: Sequence[str]) -> BlackBox:
    """A vectorised function as a model; `analyses.run` says how it is called."""
    signature = inspect.signature(function)
    parameters = signature.parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    named = [name for name in inputs if takes_all or name in parameters]
    try:
        signature.bind(**dict.fromkeys(named)) if named else signature.bind(None)
    except TypeError as error:
        raise invalid(f"The model function does not fit the inputs {', '.join(inputs)}: {error}.", "model") from None

    def run(columns: Mapping[str, Array]) -> dict[str, Array]:
        if named:
            returned = function(**{name: np.array(columns[name]) for name in named})
        else:
            returned = function(np.column_stack([columns[name] for name in inputs]))
        if not isinstance(returned, Mapping):
            returned = dict.fromkeys(outputs[:1], returned)
        count, values = len(columns[inputs[0]]), {}
        for name in outputs:
            if name not in returned:
                raise AnalysisError(f'The model function must return a dict with an array for "{name}".')
            array = np.asarray(returned[name]).ravel()
            if array.dtype.kind not in "biufc":
                raise AnalysisError(f'The model function must give numbers for "{name}".')
            values[name] = np.where(np.iscomplex(array), np.nan, array.real).astype(float)
            if values[name].size != count:
                raise AnalysisError(f'The model function gave {values[name].size} "{name}" for {count} points.')
        return values

    return BlackBox(tuple(outputs), run)
