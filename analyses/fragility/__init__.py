"""The probability of failure as a function of an intensity."""
