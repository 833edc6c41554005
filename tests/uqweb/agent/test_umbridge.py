"""A real UM-Bridge server, on loopback."""

import socket
import subprocess
import sys
import threading

import pytest
import tomli_w

from uqweb.agent.outcome import SetupError
from uqweb.agent.simulator import Simulator

SERVER = """
import os, socket, sys, umbridge
from aiohttp import web

class Margin(umbridge.Model):
    def get_input_sizes(self, config): return [1, 2]
    def get_output_sizes(self, config): return [2]
    def supports_evaluate(self): return True
    def __call__(self, x, config):
        if config.get("crash"):
            os._exit(1)
        return [[x[0][0] - x[1][0], x[1][1] / config["scale"]]]

serve = web.run_app  # serve_models would listen on every interface
web.run_app = lambda app, port: serve(app, sock=socket.socket(fileno=int(sys.argv[1])))
umbridge.serve_models([Margin("margin")])
"""
POINT = {"s": 1.5, "t": 6.0, "r": 4.0}


@pytest.fixture
def keys(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        server = subprocess.Popen([sys.executable, "-c", SERVER, str(listener.fileno())], pass_fds=[listener.fileno()])
    yield {"umbridge": url, "model": "margin", "inputs": ["r", "s", "t"], "outputs": ["g", "h"], "config": {"scale": 2}}
    server.kill()
    server.wait()


def test_the_model_answers_and_its_error_is_a_failed_run(solve, keys):
    assert solve(keys, POINT).outputs == {"g": 2.5, "h": 3}
    assert solve(keys | {"config": {"scale": 0}}, POINT).status == "failed"


def test_fields_are_laid_into_the_vectors(keys, tmp_path):
    (tmp_path / "sim.toml").write_text(tomli_w.dumps(keys | {"inputs": ["r", "f"], "outputs": ["y"]}))
    fields = {name: {"x": [0.0, 1.0]} for name in "fy"}
    outcome = Simulator(tmp_path / "sim.toml").run({"f": [1.5, 6.0], "r": 4.0}, ["y"], threading.Event(), fields)
    assert outcome.outputs == {"y": [2.5, 3]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "beam"}, "There is: margin"),
        ({"inputs": ["r", "s"]}, "The model has 3 inputs"),
        ({"inputs": ["r", "s", "u"]}, '"u" is not an input'),
        ({"outputs": ["a", "b"]}, '"g" is not listed'),
    ],
)
def test_a_model_that_does_not_fit_stops_the_work(solve, keys, change, message):
    with pytest.raises(SetupError, match=message):
        solve(keys | change, POINT)


def test_a_server_that_dies_or_is_gone_is_not_a_failed_run(solve, keys):
    for config in ({"crash": True}, {}):
        with pytest.raises(SetupError, match="No UM-Bridge server answers"):
            solve(keys | {"config": config}, POINT)
