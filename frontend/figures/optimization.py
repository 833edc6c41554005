def charts(result, units):
    return []
