from analyses.job import Analyse, Job
from analyses.propagation.spec import Propagation
from analyses.sensitivity.spec import Sobol


def expand(job: Job, spec: Propagation | Sobol) -> Analyse:
    raise NotImplementedError
