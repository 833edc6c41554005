def prepare_learnt(job, spec):
    raise NotImplementedError
