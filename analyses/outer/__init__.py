"""Bounds that hold whatever a search may miss, or whatever the dependence is."""
