"""The limits on what users may ask for. Part of the settings, so free of Django."""

GUARDS: list[str] = []  # middleware
