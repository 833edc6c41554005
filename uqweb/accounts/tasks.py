"""A worker imports this as it starts."""

from celery.signals import worker_ready, worker_shutdown

from uqweb.accounts.workers import Heartbeat

heartbeat = Heartbeat()
worker_ready.connect(heartbeat.start)
worker_shutdown.connect(heartbeat.stop)
