"""Extremes of a response over the boxes of the draws, and over the fixed unknowns."""
