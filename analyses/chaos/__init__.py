"""The polynomial chaos methods for p-boxes and costly models."""
