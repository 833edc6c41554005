"""Threads that each wait for one solver."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


@contextmanager
def solvers(jobs: int) -> Iterator[tuple[ThreadPoolExecutor, threading.Event]]:
    """A pool, and the event that ends its solvers. However the block is left, none of them is running after it."""
    pool, stop = ThreadPoolExecutor(jobs, thread_name_prefix="solver"), threading.Event()
    try:
        yield pool, stop
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
