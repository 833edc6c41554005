"""Real processes: `uqweb serve`, and the commands that share its folder."""

import signal
import socket

import psutil
import pytest

from tests.serving import Server, wait_for


def family(server):
    """The worker and its spare engine, once the worker is ready."""
    launcher = psutil.Process(server.process.pid)
    return wait_for(lambda: len(found := launcher.children(recursive=True)) >= 2 and found)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def refusal(done):
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_everything_cleanly(server, number):
    children = family(server)
    server.process.send_signal(number)
    assert server.process.wait(60) == 0
    wait_for(lambda: all(map(is_gone, children)))
    assert server.log.endswith("Press Ctrl+C to stop.\nStopped.\n")


def test_nothing_outlives_a_killed_server_and_it_starts_again(server):
    api, children, key = server.api(), family(server), (server.data_dir / "secret-key").read_text()
    assert server.setup_url
    server.process.kill()
    server.process.wait()
    wait_for(lambda: all(map(is_gone, children)))
    server.start()
    assert api.get(f"{server.url}/api/v1/projects/").status_code == 200
    assert server.setup_url is None
    assert (server.data_dir / "secret-key").read_text() == key


def test_a_dead_worker_is_replaced(server):
    api = server.api()
    family(server)[0].kill()
    study = api.post(f"{server.url}/api/v1/examples/floor-beam/open/").json()["study"]
    run = api.post(f"{server.url}/api/v1/studies/{study}/runs/", json={"analysis": "spread"}).json()["id"]
    wait_for(lambda: api.get(f"{server.url}/api/v1/runs/{run}/").json()["status"] == "done")
    assert "Another starts" in server.log


def test_a_second_server_on_the_folder_is_refused(server):
    assert "already using" in refusal(server.uqweb("serve", "--port", "0"))


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = str(other.getsockname()[1])
        assert f"Port {port} is already in use" in refusal(Server(tmp_path).uqweb("serve", "--port", port))


@pytest.mark.parametrize("command", [["serve", "--port", "0"], ["adduser", "owner", "--token"]])
def test_a_folder_that_cannot_be_written_is_named(tmp_path, command):
    (tmp_path / "file").touch()
    assert "Cannot write to the data folder" in refusal(Server(tmp_path).uqweb(*command, "--data-dir", "file/data"))


def test_a_damaged_database_is_named(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "uqweb.sqlite3").write_text("not a database" * 100)
    assert "cannot be used" in refusal(Server(tmp_path).uqweb("serve", "--port", "0"))


def test_the_public_address_decides_hosts_links_and_cookies(tmp_path):
    with Server(tmp_path, UQWEB_PUBLIC_URL="https://uq.example.org") as server:
        assert server.setup_url.startswith("https://uq.example.org/setup/")
        api, url = server.api(), f"{server.url}/accounts/login/"
        assert "Secure" in api.get(url, headers={"Host": "uq.example.org"}).headers["Set-Cookie"]
        assert api.get(url, headers={"Host": "other.example.org"}).status_code == 400
        assert api.get(f"{server.url}/healthz").status_code == 200


def test_adduser_and_manage(tmp_path):
    uqweb = Server(tmp_path).uqweb
    assert "--password-stdin" in refusal(uqweb("adduser", "owner"))
    assert "too short" in refusal(uqweb("adduser", "owner", "--password-stdin", input="short\n"))
    assert uqweb("adduser", "owner", "--admin", "--token").stdout.startswith("uqweb_")
    assert "already an account" in refusal(uqweb("adduser", "owner", "--token"))
    assert '"is_superuser": true' in uqweb("manage", "dumpdata", "accounts.User").stdout
