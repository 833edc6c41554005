"""Random fields: a distribution at every point, applied to a unit Gaussian field."""
