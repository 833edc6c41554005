"""The settings of jobs, which `uqweb.settings` takes in. See docs/jobs.md."""

from uqweb import environment

LONG_JOBS = environment.positive_integer("UQWEB_CONCURRENCY", 2)  # at once, in one worker
CELERY_WORKER_CONCURRENCY = LONG_JOBS + 1  # so one thread is always left for short jobs
SHORT_JOB = 5.0  # seconds
SPREAD_RATIO = 3.0  # pieces go to other workers when one takes this many times as long as starting it there
