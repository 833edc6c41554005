"""Active learning: spending few runs where they decide a failure probability or a quantile."""
