def check_dominance(spec, model):
    raise NotImplementedError


def prepare_dominance(job, spec):
    raise NotImplementedError
