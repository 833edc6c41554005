"""Which method finds the best design."""

from functools import partial

from analyses.design.box import check_box
from analyses.design.optimization.direct import one_sample, optimise, scanning
from analyses.design.optimization.learnt import prepare_learnt
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.stochastic import with_importance_sampling, with_plain_sampling
from analyses.design.optimization.topology import has_own_design, prepare_topology
from analyses.job import Analyse, Job

_DIRECT = {
    "auto": ("scan", scanning, 2),
    "sample_average": ("sample_average", one_sample, 2),
    "spsa": ("spsa", with_plain_sampling, 1),
    "adaptive_importance_sampling": ("adaptive_importance_sampling", with_importance_sampling, 1),
}
"""The name in the result, the optimiser, and how often it may try again."""


def prepare_optimization(job: Job, spec: Optimization) -> Analyse:
    if has_own_design(job.model) or spec.method == "moving_asymptotes":
        return prepare_topology(job, spec)
    check_box(job.inputs)
    method, make_finder, retries = _DIRECT.get(spec.method, _DIRECT["auto"])
    if job.model.is_emulated or spec.method == "adaptive_kriging" or (spec.method == "auto" and spec.budget):
        return prepare_learnt(job, spec, method, make_finder)
    return partial(optimise, method=method, make_finder=make_finder, retries=retries)
