import pytest

from gateway.drills.report import as_html
from tests.drills.conftest import tx  # noqa: F401
from tests.drills.scenes import HOURS, START, Scene

pytestmark = pytest.mark.asyncio(loop_scope="session")


def eventful_report(store):
    """With every table that a report can have."""
    for started in (START - 90 * 24 * HOURS, START):
        scene = Scene(store, started, recipients=["Oficina Nacional de Meteorología y Sismología"])
        scene.send("Port", "mail-through-the-standby-relay", "failed", detail="550 " + 60 * "x")
        scene.send("Coast guard", "sms", "delivered")
        scene.send("", "mock-circuit")
        scene.send("Citizen", audience="public")
        scene.reply("Coast guard", "sms", 5 * HOURS, via="operator", note="By telephone")
        report = scene.close()
    return report


async def test_the_page_does_not_scroll_sideways_on_a_phone(tx, page):  # noqa: F811
    await page.set_content(as_html(eventful_report(tx)))
    for width in (320, 390, 768):
        await page.set_viewport_size({"width": width, "height": 800})
        assert await page.evaluate("document.documentElement.scrollWidth") <= width
