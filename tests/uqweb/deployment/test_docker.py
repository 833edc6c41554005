"""Runs the commands of docker/ as real processes, with this machine's folders and loopback in place of Docker's."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from tests.serving import Server, reserved_port, wait_for

DOCKER = Path(__file__).parents[3] / "docker"
COMPOSE = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
IMAGE = dict(re.findall(r"^([A-Z]+) (.*)", (DOCKER / "Dockerfile").read_text(), re.MULTILINE))


class Containers(ExitStack):
    def __init__(self, folder, **environment):
        super().__init__()
        port = reserved_port()
        self.folder, self.url, self.logs = folder, f"http://127.0.0.1:{port}", []
        self.environment = dict(pair.split("=") for pair in IMAGE["ENV"].split()) | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "UQWEB_DATA_DIR": str(folder / "data"),
            "UQWEB_HOST": "127.0.0.1",
            "UQWEB_PORT": str(port),
            **environment,
        }

    def start(self, command, **environment):
        self.logs.append(self.folder / f"{len(self.logs)}.log")
        with self.logs[-1].open("w") as log:
            command = [*json.loads(IMAGE["ENTRYPOINT"]), *command]
            process = subprocess.Popen(command, env=self.environment | environment, stdout=log, stderr=log)
        self.callback(process.wait, 60)
        self.callback(process.terminate)
        return process

    def await_ready(self, *processes):
        for process, log in zip(processes, self.logs, strict=True):
            wait_for(lambda process=process, log=log: "Ctrl+C" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()

    def is_healthy(self):
        command = json.loads(IMAGE["HEALTHCHECK"].partition(" CMD ")[2])
        return subprocess.run(command, env=self.environment, capture_output=True).returncode == 0

    def outcome_of_a_run(self):
        api, url = Server(self.folder, **self.environment).api(), f"{self.url}/api/v1"
        study = api.post(f"{url}/examples/tie-rod/open/").json()["study"]
        run = api.post(f"{url}/studies/{study}/runs/", json={"analysis": "safety"}).json()["id"]
        wait_for(lambda: api.get(f"{url}/runs/{run}/").json()["status"] not in ("queued", "running"))
        return api.get(f"{url}/runs/{run}/").json()["status"]


@pytest.mark.slow
def test_the_image_serves_and_knows_its_health(tmp_path):
    with Containers(tmp_path) as containers:
        assert not containers.is_healthy()
        containers.await_ready(containers.start(json.loads(IMAGE["CMD"])))
        assert wait_for(containers.is_healthy)


@pytest.mark.slow
def test_the_composed_services_start_at_once_and_finish_a_run(tmp_path, services):
    """Each has a data folder of its own, as on separate machines, so only PostgreSQL keeps their migrations apart."""
    (tmp_path / "share").mkdir()
    assert set(services) < set(COMPOSE["web"]["environment"]) == set(COMPOSE["worker"]["environment"])
    names = ["web"] + ["worker"] * COMPOSE["worker"]["deploy"]["replicas"]
    with Containers(tmp_path, **services, UQWEB_FILES_DIR=str(tmp_path / "share")) as containers:
        processes = [
            containers.start(COMPOSE[name]["command"], UQWEB_DATA_DIR=str(tmp_path / f"{name}{number}"))
            for number, name in enumerate(names)
        ]
        containers.await_ready(*processes)
        assert wait_for(containers.is_healthy)
        assert containers.outcome_of_a_run() == "done"
    assert [process.returncode for process in processes] == [0, 0, 0]
    assert [text for log in containers.logs if "Traceback" in (text := log.read_text())] == []
