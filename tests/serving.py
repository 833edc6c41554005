"""A real `uqweb serve` on loopback, with its worker, in a data folder of its own."""

import os
import re
import socket
import subprocess
import sys
import time

import requests

UQWEB = [sys.executable, "-m", "uqweb.cli"]


def wait_for(condition, seconds=120):
    """The first true value of `condition()`. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)
    return value


def reserved_port():
    """A loopback port that stays free for a server of this test, also while that server is down.

    On Linux a bound socket that does not listen keeps the port from being handed out, yet lets a server bind it.
    """
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        if sys.platform == "linux":
            holder.detach()  # it stays open until the tests end
    return port


class Server:
    """After `start`, it has `url`, `process`, and `setup_url` while there is no account."""

    def __init__(self, folder, command=UQWEB, **environment):
        self.folder, self.command = folder, command
        self.data_dir = folder / "data"
        self.environment = {**os.environ, "UQWEB_DATA_DIR": str(self.data_dir), **environment}
        self.port = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()

    @property
    def log(self):
        return (self.folder / "serve.log").read_text()

    def start(self):
        """Start, on the same port if it ran before."""
        self.port = self.port or reserved_port()
        with (self.folder / "serve.log").open("w") as log:
            command = [*self.command, "serve", "--port", str(self.port)]
            self.process = subprocess.Popen(command, cwd=self.folder, env=self.environment, stdout=log, stderr=log)
        wait_for(lambda: "Ctrl+C" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        self.url, self.port = re.search(r"running at (\S+:(\d+))", self.log).groups()
        self.setup_url = next(iter(re.findall(r"\S+/setup/\S+", self.log)), None)
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def uqweb(self, *arguments, **options):
        """Another command on the same data folder."""
        options = {"cwd": self.folder, "env": self.environment, "input": "", "timeout": 120, **options}
        return subprocess.run([*self.command, *arguments], capture_output=True, text=True, **options)

    def api(self, name="owner", password="a long enough phrase"):
        """Create an account, and give a `requests` session that sends its token."""
        done = self.uqweb("adduser", name, "--password-stdin", "--token", input=password)
        assert done.returncode == 0, done.stderr
        session = requests.Session()
        session.trust_env = False
        session.headers["Authorization"] = f"Token {done.stdout.splitlines()[-1]}"
        return session
