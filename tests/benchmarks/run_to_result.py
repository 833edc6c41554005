"""From pressing Run to the result's page, for each analysis of each worked example, on a real `uqweb serve`.

    python -m tests.benchmarks.run_to_result

Beside it stands the engine alone, in this process; the difference is what the application adds.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import statistics
import tempfile
import time
from pathlib import Path

import analyses
from analyses.study import parse_text
from tests.serving import Server
from uqweb import examples

REPEATS = 3
PAUSE = 3  # seconds between two presses of Run, in which the worker readies its next engine


def timed(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


class Bench:
    def __init__(self, server):
        self.server, self.session = server, server.api()

    def post(self, route, **body):
        response = self.session.post(f"{self.server.url}/api/v1/{route}/", **body)
        response.raise_for_status()
        return response.json()

    def upload(self, path):
        document = parse_text(path.read_text(encoding="utf-8"), "toml")
        project = self.post("projects", json={"name": path.parent.name})["id"]
        for file in path.parent.glob("*.csv"):
            self.post(f"projects/{project}/datasets", files={"file": (file.name, file.read_bytes())})
        return self.post(f"projects/{project}/studies", json={"document": document})

    def run_to_result(self, study, analysis):
        run = self.post(f"studies/{study}/runs", json={"analysis": analysis})["id"]
        url = f"{self.server.url}/api/v1/runs/{run}/"
        while not (state := self.session.get(url).json())["finished"]:
            time.sleep(0.3)  # as often as the run page asks
        assert state["status"] == "done", state["message"]
        self.session.get(self.post(f"runs/{run}/shares")["url"]).raise_for_status()

    def report(self, path, study, analysis):
        served, alone = [], []
        for _ in range(REPEATS):
            time.sleep(PAUSE)
            alone.append(timed(lambda: analyses.run(path, only=analysis)))
            served.append(timed(lambda: self.run_to_result(study, analysis)))
        name = f"{path.parent.name}: {analysis}"
        print(f"{name:36} {statistics.median(served):8.2f} {max(served):8.2f} {statistics.median(alone):8.2f}")


def main():
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        bench = Bench(server)
        print(f"{'seconds':36} {'median':>8} {'slowest':>8} {'engine':>8}")
        for path in sorted(Path(examples.__file__).parent.glob("*/study.toml")):
            study = bench.upload(path)
            for analysis in study["document"]["analyses"]:
                bench.report(path, study["id"], analysis)


if __name__ == "__main__":
    main()
