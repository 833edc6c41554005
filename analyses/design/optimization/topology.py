def has_own_design(model):
    return False


def prepare_topology(job, spec):
    raise NotImplementedError
