"""Two workers against one on a large fuzzy analysis. The target is 1.6 times as fast, on two free cores.

    python -m tests.benchmarks.workers [SAMPLES]
    python -m tests.benchmarks.workers cancel

Each worker has room for one long job. The engine alone, in this process, shows what spreading costs.
Cancel is timed from the request until the last engine of the run has ended. The target is about 2 s.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

import analyses
from tests.benchmarks.run_to_result import Bench
from tests.serving import UQWEB, Server, wait_for
from tests.spreading import fuzzy

SAMPLES = 100_000_000
LEVELS = [0, 0.3, 0.7, 1]
READY = 6  # seconds in which a new worker starts, and readies its first engine
CANCELS = 5


def served(bench, study):
    time.sleep(READY)
    start = time.perf_counter()
    url = f"{bench.server.url}/api/v1/runs/{bench.post(f'studies/{study}/runs', json={'analysis': 'safety'})['id']}/"
    wait_for(lambda: time.sleep(0.25) or bench.session.get(url).json()["finished"], seconds=3600)
    seconds, run = time.perf_counter() - start, bench.session.get(url).json()
    assert run["status"] == "done", run["message"]
    return seconds, run["result"]


@contextmanager
def second_worker(server):
    with subprocess.Popen([*UQWEB, "worker"], env=server.environment, stdout=subprocess.DEVNULL) as worker:
        try:
            yield worker
        finally:
            worker.terminate()


def at_work(tops):
    """The engines that have a job: a spare one has fewer CPU seconds, and sleeps."""
    engines = []
    for process in (child for top in tops for child in psutil.Process(top.pid).children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            if "uqweb.runs.child" in process.cmdline() and process.status() == psutil.STATUS_RUNNING:
                engines += [process] if process.cpu_times().user > 3 else []
    return engines


def cancelled(bench, study, tops):
    run = bench.post(f"studies/{study}/runs", json={"analysis": "safety"})["id"]
    engines = wait_for(lambda: len(found := at_work(tops)) == len(tops) and found)
    time.sleep(random.random())  # anywhere between two heartbeats
    start = time.perf_counter()
    bench.post(f"runs/{run}/cancel")
    wait_for(lambda: not any(engine.is_running() for engine in engines))
    return time.perf_counter() - start


def time_cancel():
    document = fuzzy(LEVELS, method="monte_carlo", options={"samples": 10**9})
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), UQWEB_CONCURRENCY="1") as server:
        bench = Bench(server)
        project = bench.post("projects", json={"name": "Cancel"})["id"]
        study = bench.post(f"projects/{project}/studies", json={"document": document})["id"]
        times = {"one worker": [cancelled(bench, study, [server.process]) for _ in range(CANCELS)]}
        with second_worker(server) as worker:
            times["two workers"] = [cancelled(bench, study, [server.process, worker]) for _ in range(CANCELS)]
    for name, seconds in times.items():
        print(f"cancel on {name}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s of {CANCELS}")


def main(samples=SAMPLES):
    document = fuzzy(LEVELS, method="monte_carlo", options={"samples": samples})
    start = time.perf_counter()
    expected = analyses.run(document)["analyses"]["safety"]
    alone = time.perf_counter() - start

    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), UQWEB_CONCURRENCY="1") as server:
        bench = Bench(server)
        project = bench.post("projects", json={"name": "Workers"})["id"]
        study = bench.post(f"projects/{project}/studies", json={"document": document})["id"]
        one, by_one = served(bench, study)
        with second_worker(server):
            two, by_two = served(bench, study)

    print(f"engine alone {alone:.1f} s, one worker {one:.1f} s, two workers {two:.1f} s")
    print(f"two are {one / two:.2f} times as fast as one (target 1.6), and {alone / two:.2f} times the engine alone")
    print("the numbers are", "the same" if expected == by_one == by_two else "DIFFERENT")


if __name__ == "__main__":
    if sys.argv[1:] == ["cancel"]:
        time_cancel()
    else:
        main(*map(int, sys.argv[1:]))
