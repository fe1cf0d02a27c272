import pytest

from gateway.drills.report import as_html
from gateway.drills.report.model import Decision
from gateway.store import commtests
from tests.drills.conftest import tx  # noqa: F401
from tests.drills.scenes import HOURS, START, Scene, Sending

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


def long_report(store, people):
    scene = Scene(store)
    for minute in range(1, 24):
        commtests.add_product(store, scene.id, Sending(store, START + 60 * minute).id)
    for number in range(people):
        scene.send(f"District office {number}", state="sent" if number % 3 else "failed")
        if number % 3 == 1:
            scene.reply(f"District office {number}")
    return scene.close()


async def height_of(page, selector):
    return (await page.locator(selector).bounding_box())["height"]


async def test_many_bulletins_are_folded_on_a_screen_and_all_printed(tx, page):  # noqa: F811
    await page.set_viewport_size({"width": 1280, "height": 900})
    await page.set_content(as_html(long_report(tx, 5)))
    texts = page.locator(".message pre")
    assert await height_of(page, "body") < 3500
    assert await texts.count() == 24 and not await texts.last.is_visible()
    await page.locator(".message summary").last.click()
    assert await texts.last.is_visible()
    folded = await height_of(page, ".message >> nth=0")
    await page.emulate_media(media="print")
    assert await height_of(page, ".message >> nth=0") > 3 * folded


async def test_the_summary_fits_one_screen_however_many_took_part(tx, page):  # noqa: F811
    await page.set_viewport_size({"width": 1280, "height": 900})
    await page.set_content(as_html(long_report(tx, 90)))
    summary = " ".join((await page.locator(".summary").inner_text()).split())
    assert await height_of(page, ".summary") < 870
    assert "Not reached (30) District office 0; District office 3;" in summary
    assert "Not confirmed (30)" in summary and "and 24 more" in summary


async def test_many_decisions_go_to_the_detail_and_a_retraction_shows(tx, page):  # noqa: F811
    report = long_report(tx, 5)
    report.messages[0] = report.messages[0].model_copy(update={"retracted": True})
    decisions = [
        Decision(kind=kind, time=each.received, product=each.id, subject=each.subject, who="Chief")
        for each, kind in zip(report.messages, ["retracted", *["approved"] * 23], strict=True)
    ]
    await page.set_viewport_size({"width": 1280, "height": 900})
    await page.set_content(as_html(report.model_copy(update={"decisions": decisions})))
    assert await height_of(page, ".summary") < 870
    assert "Retracted (1)" in await page.locator(".summary").inner_text()
    assert "retracted" in await page.locator(".message summary").first.inner_text()
    assert await page.get_by_text("Approved", exact=True).count() == 23
