"""Cheap stand-ins for a costly model, fitted to a few of its runs."""
