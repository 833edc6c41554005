"""The agent: it leases points from a server, runs them, and reports back."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from uuid import UUID

from uqweb.agent.client import Client, Outage, Refused, Task
from uqweb.agent.outcome import Fields
from uqweb.agent.pool import solvers
from uqweb.agent.simulator import Simulator
from uqweb.agent.spool import Spool

SHORTEST_PAUSE = 0.2
LONGEST_IDLE = 5.0
LONGEST_PAUSE = 30.0


class Agent:
    """Only the main thread talks to the server. The others run solvers and fill the spool, so no outage stops them."""

    def __init__(self, client: Client, simulator: Simulator, spool: Spool, jobs: int, say: Callable[[str], None]):
        self._client, self._simulator, self._spool, self._jobs, self._say = client, simulator, spool, jobs, say
        self._running: dict[UUID, Future[None]] = {}
        self._leased: set[UUID] = set()
        self._beat: float | None = None
        """Seconds between heartbeats, known from the first contact."""
        self._last_beat = 0.0

    def work(self) -> None:
        """Ends only by an exception: `KeyboardInterrupt`, `Refused` or `SetupError`."""
        try:
            with solvers(self._jobs) as (pool, stop):
                pause, is_down = SHORTEST_PAUSE, False
                while True:
                    if self._reap() and not is_down:
                        pause = SHORTEST_PAUSE
                    try:
                        tasks, fields = self._exchange()
                    except Outage as outage:
                        if not is_down:
                            self._say(f"The server does not answer ({outage}). Results are kept until it does.")
                        pause, is_down = min(2 * pause, LONGEST_PAUSE), True
                    else:
                        if is_down:
                            self._say("The server answers again.")
                        self._running |= {task.id: pool.submit(self._solve, task, fields, stop) for task in tasks}
                        pause, is_down = SHORTEST_PAUSE if tasks or is_down else min(1.3 * pause, LONGEST_IDLE), False
                    self._rest(min(pause, self._beat or pause))
        finally:
            self._leave()

    def _exchange(self) -> tuple[list[Task], Fields]:
        """Results go first, so that no finished point is leased again."""
        beat = self._beat or self._greet()
        self._spool.deliver(self._client)
        if self._running and time.monotonic() - self._last_beat >= beat:
            self._client.heartbeat(self._running)  # a solver whose lease has lapsed goes on: its result still counts
            self._last_beat = time.monotonic()
        if len(self._running) >= self._jobs:
            return [], {}
        lease = self._client.lease(self._jobs - len(self._running))
        self._leased |= {task.id for task in lease.points}
        return [task for task in lease.points if task.id not in self._running], lease.fields

    def _greet(self) -> float:
        lease = self._client.lease(0)
        self._spool.deliver(self._client)
        self._simulator.check_version(lease.version)
        self._simulator.check(lease.outputs, lease.fields)
        version = f", version {lease.version}" if lease.version else ""
        self._say(f'{self._client.name} is ready to run "{lease.simulator}"{version}. Press Ctrl+C to stop.')
        self._beat = min(lease.lease_seconds / 6, 10)
        return self._beat

    def _solve(self, task: Task, fields: Fields, stop: threading.Event) -> None:
        outcome = self._simulator.run(task.inputs, task.outputs, stop, fields)
        self._spool.put(task.id, outcome)
        cause = "" if outcome.status == "done" else f" {outcome.cause}"
        self._say(f"{task.id}: {outcome.status.replace('_', ' ')} after {outcome.duration:.1f} s.{cause}")

    def _reap(self) -> bool:
        ended = [point for point, future in self._running.items() if future.done()]
        for point in ended:
            self._running.pop(point).result()
            self._leased.discard(point)
        return bool(ended)

    def _rest(self, seconds: float) -> None:
        if self._running:
            wait(self._running.values(), seconds, FIRST_COMPLETED)
        else:
            time.sleep(seconds)

    def _leave(self) -> None:
        self._client.timeout = 5
        with suppress(Outage, Refused):
            if self._beat:
                self._spool.deliver(self._client)
            if self._leased:
                self._client.heartbeat((), release=self._leased)
        if waiting := self._spool.waiting():
            self._say(f"Results kept in {self._spool.folder}: {len(waiting)}. The next start delivers them.")
