"""A real headless Chromium, for the tests of the live page and of the phone app."""

import pytest
from playwright.sync_api import expect, sync_playwright

from edge.phone.bench import CHROMIUM_FLAGS

PATIENCE_MS = 60_000
PHONE = {"viewport": {"width": 390, "height": 760}, "is_mobile": True, "has_touch": True}
SMALL_PHONE = PHONE | {"viewport": {"width": 320, "height": 568}}
DESKTOP = {"viewport": {"width": 1280, "height": 900}}


# Not for the whole session: Playwright holds an event loop, beside which asyncio.run cannot start.
@pytest.fixture(scope="module")
def chromium(program):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=CHROMIUM_FLAGS)


@pytest.fixture
def new_page(chromium):
    """Opens blank pages. A script error, a breach of policy or a fetch from outside fails the test."""
    contexts, faults = [], []

    def note_request(request):
        if not request.url.removeprefix("blob:").startswith("http://127.0.0.1:"):
            faults.append(f"fetched {request.url}")

    def open_page(size=PHONE, **options):
        context = chromium.new_context(**{"reduced_motion": "reduce"} | size | options)
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: faults.append(error.error.stack or error.error.message))
        context.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        context.on("request", note_request)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert not faults, faults


def set_hidden(page, hidden):
    """Headless pages are always visible, so this says otherwise in the way that a browser would."""
    page.evaluate(
        """hidden => {
            Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        hidden,
    )
