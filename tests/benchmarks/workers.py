"""Two workers against one on a large fuzzy analysis. The target is 1.6 times as fast, on two free cores.

    python -m tests.benchmarks.workers [SAMPLES]

Each worker has room for one long job. The engine alone, in this process, shows what spreading costs.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import analyses
from tests.benchmarks.run_to_result import Bench
from tests.serving import UQWEB, Server, wait_for
from tests.spreading import fuzzy

SAMPLES = 100_000_000
LEVELS = [0, 0.3, 0.7, 1]
READY = 6  # seconds in which a new worker starts, and readies its first engine


def served(bench, study):
    time.sleep(READY)
    start = time.perf_counter()
    url = f"{bench.server.url}/api/v1/runs/{bench.post(f'studies/{study}/runs', json={'analysis': 'safety'})['id']}/"
    wait_for(lambda: time.sleep(0.25) or bench.session.get(url).json()["finished"], seconds=3600)
    seconds, run = time.perf_counter() - start, bench.session.get(url).json()
    assert run["status"] == "done", run["message"]
    return seconds, run["result"]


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
        with subprocess.Popen([*UQWEB, "worker"], env=server.environment, stdout=subprocess.DEVNULL) as worker:
            try:
                two, by_two = served(bench, study)
            finally:
                worker.terminate()

    print(f"engine alone {alone:.1f} s, one worker {one:.1f} s, two workers {two:.1f} s")
    print(f"two are {one / two:.2f} times as fast as one (target 1.6), and {alone / two:.2f} times the engine alone")
    print("the numbers are", "the same" if expected == by_one == by_two else "DIFFERENT")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
