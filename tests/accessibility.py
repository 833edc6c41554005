"""axe, on a page that has come to rest. Colours in the middle of a transition say nothing."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

_TRANSITIONS = """() => Promise.allSettled(
    document.getAnimations().filter(one => one instanceof CSSTransition).map(one => one.finished))"""


def audit(page, **options):
    expect(page.locator(".htmx-request, .htmx-settling")).to_have_count(0)
    page.evaluate(_TRANSITIONS)
    return Axe().run(page, **options)
