"""A PostgreSQL and a Redis of a test's own, on loopback, which it may stop and start."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.serving import reserved_port, wait_for


def _found(program, path=None):
    if not (found := shutil.which(program, path=path)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return found


class Postgres:
    def __init__(self):
        debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
        self.program = _found("pg_ctl", os.pathsep.join([*debian, os.environ["PATH"]]))
        self.user = "postgres" if os.getuid() == 0 else None  # it refuses to run as root
        self.port = reserved_port()
        self.url = f"postgresql://uqweb@127.0.0.1:{self.port}/postgres"

    def __enter__(self):
        self.folder = tempfile.mkdtemp(prefix="uqweb-postgres-")
        if self.user:
            shutil.chown(self.folder, self.user)
        self.control("init", "-o", "-A trust -U uqweb -E UTF8 --no-locale --no-sync")
        self.start()
        return self

    def __exit__(self, *error):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        self.control("start", "-l", "log", "-o", f"-h 127.0.0.1 -p {self.port} -k {self.folder} -c fsync=off")

    def crash(self):
        self.control("stop", "-m", "immediate")

    def control(self, *arguments):
        subprocess.run(
            [self.program, "-D", "data", "-s", "-w", *arguments], cwd=self.folder, user=self.user, check=True
        )


class Redis:
    """It saves nothing, so it always starts empty."""

    def __init__(self, folder):
        self.program, self.folder, self.port = _found("redis-server"), folder, reserved_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.crash()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--logfile", "redis.log"]
        self.process = subprocess.Popen([self.program, *options], cwd=self.folder)
        wait_for(self.listens)

    def crash(self):
        self.process.kill()
        self.process.wait()

    def listens(self):
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", self.port)) == 0
