"""The settings of jobs and their queues. Part of the settings, so free of Django."""
