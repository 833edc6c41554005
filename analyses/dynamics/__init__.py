"""Time histories: PC-NARX, a surrogate that predicts a whole history from its excitation."""
