import pytest

from uqweb import environment
from uqweb.environment import ConfigurationError


def test_the_secret_key_is_made_once_and_is_private(tmp_path):
    key = environment.secret_key(tmp_path)
    assert len(key) >= 50
    assert environment.secret_key(tmp_path) == key
    assert (tmp_path / "secret-key").stat().st_mode & 0o777 == 0o600


def test_a_given_secret_key_is_not_written_down(tmp_path, monkeypatch):
    monkeypatch.setenv("UQWEB_SECRET_KEY", "given")
    assert environment.secret_key(tmp_path) == "given"
    assert list(tmp_path.iterdir()) == []


def test_an_empty_key_file_is_refused(tmp_path):
    (tmp_path / "secret-key").touch()
    with pytest.raises(ConfigurationError, match="is empty"):
        environment.secret_key(tmp_path)


def test_a_new_data_folder_is_private(tmp_path, monkeypatch):
    monkeypatch.setenv("UQWEB_DATA_DIR", str(tmp_path / "a" / "b"))
    assert environment.data_folder().stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize(
    ("given", "origin"),
    [
        ("", ""),
        ("https://UQ.example.org/", "https://uq.example.org"),
        ("https://uq.example.org:443", "https://uq.example.org"),
        ("http://uq.example.org:8080", "http://uq.example.org:8080"),
        ("http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_the_public_url_becomes_the_origin_that_a_browser_sends(monkeypatch, given, origin):
    monkeypatch.setenv("UQWEB_PUBLIC_URL", given)
    assert environment.public_url() == origin


@pytest.mark.parametrize("given", ["uq.example.org", "https://example.org/uq", "http://example.org:x", "http://["])
def test_a_public_url_that_is_no_origin_is_refused(monkeypatch, given):
    monkeypatch.setenv("UQWEB_PUBLIC_URL", given)
    with pytest.raises(ConfigurationError, match="scheme and host with no path"):
        environment.public_url()


@pytest.mark.parametrize("given", ["0", "-1", "1h"])
def test_a_limit_must_be_a_positive_whole_number(monkeypatch, given):
    monkeypatch.setenv("UQWEB_RUN_TIME_LIMIT", given)
    with pytest.raises(ConfigurationError, match="UQWEB_RUN_TIME_LIMIT"):
        environment.positive_integer("UQWEB_RUN_TIME_LIMIT", 60)
