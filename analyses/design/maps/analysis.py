def check_design_map(spec, model):
    raise NotImplementedError


def prepare_design_map(job, spec):
    raise NotImplementedError
