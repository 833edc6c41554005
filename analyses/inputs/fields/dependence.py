"""Which fields may depend on one another."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from analyses.errors import invalid
from analyses.inputs.coupling import Coupling
from analyses.inputs.dependence import Dependence
from analyses.inputs.fields.variable import SURPRISING, Field, screened
from analyses.inputs.variables import Variable
from analyses.log import Log

_SHARED = ("correlation", "smoothness", "length_x", "length_y", "combine", "expansion", "terms", "variance_share")


def check_fields(spec: Dependence, variables: Mapping[str, Variable]) -> None:
    """Fields with the same modes are correlated point by point when their coefficients are."""
    if not (fields := [variable for variable in variables.values() if isinstance(variable, Field)]):
        return
    first, *others = fields
    if len(fields) < len(variables):
        raise invalid(f"{first.name} is a field, and can only depend on other fields.", "inputs")
    if spec.copula != "gaussian" or spec.measure == "pearson":
        key = "pearson" if spec.copula == "gaussian" else "copula"
        raise invalid("Fields are joined by the gaussian copula, with kendall or spearman.", key)
    if any(isinstance(length, tuple) for length in first.spec.lengths.values()):
        raise invalid(
            "Dependent fields share their lengths. For one that is known only roughly, add an interval input, and "
            "give its name as the length of each.",
            "inputs",
        )
    for other in others:
        pair = f"{first.name} and {other.name}"
        differing = [key for key in _SHARED if getattr(first.spec, key) != getattr(other.spec, key)]
        for key in ["points"] * (first.mesh != other.mesh) + differing:
            raise invalid(f"Dependent fields need the same points and correlation. {pair} differ in {key}.", "inputs")
        noisy = any(field.spec.observation_std and field.spec.is_observed for field in fields)
        if noisy or not np.array_equal(first.observations.places, other.observations.places):
            raise invalid(
                f"An observation of one tells of the other too. So {pair} must be observed at the same places, in the "
                "same order and without observation_std.",
                "inputs",
            )


def examine_together(coupling: Coupling, fields: Mapping[str, Field], log: Log) -> None:
    """Warn of observations that each field could have alone, but not under their correlation."""
    joined = [fields[name] for name in coupling.names if name in fields]
    if not (count := joined[0].observations.values.size):
        return
    names, chances = [field.name for field in joined], []
    for theta in screened(tuple(dict.fromkeys(sum((field.unknowns for field in joined), coupling.unknowns)))):
        scores = np.array([field.marginal.member(theta).score(field.observations.values) for field in joined])
        products, across = joined[0].gaussian(theta).surprise(scores), coupling.correlation(names, theta)
        surprise = np.trace(np.linalg.solve(across + 1e-6 * np.eye(len(names)), products))
        chances.append((chdtrc(count * len(names), surprise), chdtrc(count, np.diag(products).max())))
    together, alone = np.max(chances, axis=0)
    if together < SURPRISING <= alone:
        log.warn(
            f"The observations of {' and '.join(names)} are very unlikely under the dependence between these fields. "
            "Check its sign and strength.",
            caveat=f"the observations of {' and '.join(names)} contradict their dependence",
            converged=False,
        )
