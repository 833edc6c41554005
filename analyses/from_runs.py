"""Fitting a surrogate to runs that one has already, from Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analyses.context import Context
from analyses.errors import invalid
from analyses.fitting.spec import Fitting
from analyses.runner import prepare
from analyses.schema import validate
from analyses.study import Study
from analyses.surrogates.design import law_of
from analyses.surrogates.fit import Runs
from analyses.surrogates.surrogate import Surrogate
from analyses.surrogates.with_fields import fit_any


def fit_surrogate(
    inputs: Mapping[str, Any], X: ArrayLike, y: ArrayLike, method: str = "kriging", *, output: str = "y", **options: Any
) -> Surrogate:
    """A surrogate of the runs (X, y). `inputs` is a study's `inputs` table, in the order of X's columns.

    A field takes a column for each of its points. `method` and `options` are those of the `surrogate` analysis.
    A run whose y is not finite has failed.
    """
    spec = validate(Fitting, {"kind": "surrogate", "output": output, "method": method, "options": _plain(options)})
    if method == "pc_narx":
        raise invalid("pc_narx is fitted to histories. Ask a surrogate analysis of a table of them.", "method")
    study = validate(Study, {"inputs": inputs, "model": {"table": "", "outputs": [output]}})
    variables, model = prepare(study, Context())
    try:
        x, values = np.asarray(X, dtype=float), np.asarray(y, dtype=float).ravel()
    except (TypeError, ValueError) as error:
        raise invalid(f"X and y must be arrays of numbers: {error}") from None
    x = x[:, None] if x.ndim == 1 else x
    width = sum(model.meshes[name].size if name in model.meshes else 1 for name in inputs)
    if x.shape != (values.size, width):
        raise invalid(f"X has shape {x.shape}. It needs a row for each of the {values.size} y, and {width} columns.")
    if not (finite := np.isfinite(x).all(axis=1)).all():
        raise invalid(f"Row {finite.argmin()} of X, counting from 0, holds something that is no finite number.")
    laws = [law_of(variables.variable(name)) for name in inputs]
    units = {name: given.unit for name, given in study.inputs.items() if given.unit}
    runs = Runs(list(inputs), laws, x, {output: values}, units=units, meshes=model.meshes)
    return fit_any(runs, output, spec.method, spec.options, lambda _: None).surrogate


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value for key, value in options.items()
    }
