"""Answering through surrogates: where their runs come from, and what their error does to a result."""
