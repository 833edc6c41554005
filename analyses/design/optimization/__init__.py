"""The design that is best in the worst case, within limits."""
