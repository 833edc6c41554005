from analyses.job import Analyse, Job
from analyses.propagation.spec import Propagation


def search_ranges(job: Job, spec: Propagation) -> Analyse:
    raise NotImplementedError
