import re

import pytest

from tests.samples import alert
from tests.site.bulletins import cascadia, publish

pytestmark = pytest.mark.asyncio(loop_scope="session")
MARKUP = "<img src=x onerror=alert(1)><b id=planted></pre></title><script>alert(2)</script>"


async def test_a_visitor_subscribes_then_sees_a_warning_come_and_the_connection_go(rig, page):
    route = '[[routes]]\nchannels = ["mail", "news"]\nlists = ["subscribers"]'
    rig.configure('\n[subscriptions]\nchannel = "mail"', routes=route)
    await rig.start()
    await page.goto(rig.public)
    await page.click("text=Get alerts by email")
    await page.get_by_label("Email address").fill("reader@example.org")
    await page.get_by_role("button", name="Subscribe").click()
    await page.wait_for_selector("text=Check your email")
    await rig.settled()
    await page.goto(re.search(r"http://\S+", rig.smtp.arrivals[-1].text)[0])
    await page.set_viewport_size({"width": 360, "height": 640})
    confirm = page.get_by_role("button", name="Confirm", exact=True)
    assert (await confirm.bounding_box())["y"] < 580
    await confirm.click()
    await page.wait_for_selector("text=You are subscribed")
    assert (await page.get_by_role("button", name="Unsubscribe").bounding_box())["y"] > 640

    await page.goto(rig.public)
    await page.wait_for_selector("#live")
    await page.select_option("#area", "JP")
    await publish(rig, alert())
    await page.wait_for_selector("h1:text('In force: Tsunami Warning')")
    assert await page.is_visible("svg .zone.warning")
    assert (await page.title()).startswith("Tsunami Warning")
    assert await page.input_value("#area") == "JP"  # so the page was not loaded again
    assert rig.smtp.arrivals[-1].subject == "Tsunami Warning: Oregon"

    await rig.stop()
    await page.wait_for_selector("#lost")
    assert await page.is_visible(".alert.warning")
    await rig.start()
    await publish(rig, alert(None, ends="warning"))
    await page.wait_for_selector("h1:text('No tsunami alert in force')")
    await page.wait_for_selector("#lost", state="hidden")


async def test_markup_in_a_bulletin_stays_text_and_pages_fit_a_phone(rig, page):
    await rig.start()
    await page.set_viewport_size({"width": 340, "height": 700})
    await page.goto(rig.public)
    text = cascadia().replace("southern Oregon", MARKUP).replace("Point Arena", MARKUP)
    product = await publish(rig, text.replace("Brookings", "<b id=planted>"))
    await page.wait_for_selector(".alert.warning")
    for path in (None, "/?lang=es&area=US-OR", f"/products/{product}", f"/events/{product}"):
        if path:
            await page.goto(rig.public + path)
        assert "<b id=planted>" in await page.inner_text("main")
        assert await page.locator("#planted, main img, main script").count() == 0
        assert await page.evaluate("document.documentElement.scrollWidth") <= 340


async def test_the_picker_works_without_javascript(rig, browser):
    await rig.start()
    await publish(rig, alert())
    page = await browser.new_page(java_script_enabled=False, locale="en-US")
    await page.goto(rig.public)
    await page.get_by_label("Is there an alert for my coast?").select_option(label="Oregon")
    await page.get_by_role("button", name="Check").click()
    await page.wait_for_selector("h1:has-text('Yes. Tsunami Warning')")
    assert not await page.is_visible("#live")
    await page.close()
