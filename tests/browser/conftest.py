"""A real browser for the pages. Every test that uses it also checks that a page behaves.

One browser serves all these tests, so they and their gateways share one event loop.
"""

from urllib.parse import urlsplit

import pytest
import pytest_asyncio

from tests.rig import Rig

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-domain-reliability",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup",
    "--disable-gpu",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


HURRY = """{
  const wait = setTimeout;
  window.setTimeout = (then, ms, ...rest) => wait(then, ms <= 3000 ? ms / 5 : ms, ...rest);
}"""
"""Makes pages poll and reconnect sooner. Their time-outs are longer, and stay as they are."""


@pytest_asyncio.fixture(loop_scope="session")
async def rig(tmp_path, store):
    async with Rig(tmp_path, store) as made:
        yield made


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def browser(program):
    api = pytest.importorskip("playwright.async_api", reason="needs Playwright")
    chromium = program("chromium")
    async with api.async_playwright() as playwright:
        launched = await playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        await launched.close()


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def window(browser):
    """Kept open by its first tab, because a new tab costs far less than a new window."""
    context = await browser.new_context(locale="en-US", timezone_id="UTC")
    context.set_default_timeout(20_000)
    await context.add_init_script(HURRY)
    await context.new_page()
    return context


@pytest_asyncio.fixture(loop_scope="session")
async def page(window):
    """Fails the test on a request to another site, a script error, a dialog or a CSP refusal."""
    opened, faults = await window.new_page(), []

    def requested(request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", None):
            faults.append(f"request to {request.url}")

    def logged(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    async def asked(dialog):
        faults.append(f"dialog: {dialog.message}")
        await dialog.dismiss()

    window.on("request", requested)
    opened.on("console", logged)
    opened.on("dialog", asked)
    opened.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    yield opened
    for tab in window.pages[1:]:
        await tab.close()
    window.remove_listener("request", requested)
    await window.clear_cookies()
    assert not faults


@pytest.fixture
def expect():
    api = pytest.importorskip("playwright.async_api", reason="needs Playwright")
    api.expect.set_options(timeout=20_000)
    return api.expect
