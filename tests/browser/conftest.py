"""Chromium, on pages of the test database (`live_server`) or of a real `uqweb serve` (`server`)."""

import os
import shutil

import pytest
from playwright.sync_api import expect

os.environ.setdefault("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop in the tests' thread

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
OFFLINE = ["--disable-background-networking", "--disable-component-update"]
# A refused form is a 400, which Chromium logs; htmx logs a request that a newer one has replaced.
HARMLESS = ("Failed to load resource", "htmx:afterRequest", "htmx:sendAbort")

expect.set_options(timeout=30_000)  # plotly.js is slow to load on a busy machine


@pytest.fixture(scope="session")
def browser_type_launch_args(browser_type_launch_args, browser_type):
    path = CHROMIUM or shutil.which(browser_type.executable_path)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("The browser tests need Chromium: install it, or run `playwright install chromium`.")
    return {**browser_type_launch_args, "executable_path": path, "args": QUIET + OFFLINE}


@pytest.fixture
def page(page):
    """Fails its test on a script error, a breach of the CSP, a missing file or a server error."""
    faults = []

    def on_console(message):
        if message.type == "error" and not message.text.startswith(HARMLESS):
            faults.append(message.text)

    def on_response(response):
        if response.status >= 500 or (response.status >= 400 and "/static/" in response.url):
            faults.append(f"{response.status} {response.url}")

    page.on("console", on_console)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("response", on_response)
    yield page
    assert faults == []


@pytest.fixture
def signed_in_page(live_server, owner_client, settings, page):
    """A page on `live_server` that is signed in as `owner`."""
    session = owner_client.cookies[settings.SESSION_COOKIE_NAME]
    page.context.add_cookies([{"name": session.key, "value": session.value, "url": live_server.url}])
    return page


@pytest.fixture
def first_account(server, page, password):
    """Follows the setup link of `server`, which leaves `page` signed in."""
    page.goto(server.setup_url)
    page.get_by_label("Username").fill("owner")
    page.get_by_label("Password", exact=True).fill(password)
    page.get_by_label("Password again").fill(password)
    page.get_by_role("button", name="Create account").click()
