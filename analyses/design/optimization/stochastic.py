def with_plain_sampling(job, spec, box):
    raise NotImplementedError


def with_importance_sampling(job, spec, box):
    raise NotImplementedError
