def summarise(result):
    raise NotImplementedError


def claim(result):
    raise NotImplementedError


def rows(result):
    return []
