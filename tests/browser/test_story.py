"""One night at Saint Lucia's disaster office, from the centre's threat to the all-clear.

To look at each step on a desktop and a phone, set STORY_SCREENSHOTS to a folder.
"""

import os
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest
import pytest_asyncio

from gateway.mocks import SmsReceiver
from tests.admin.console.support import log_in
from tests.rig import sms_table, until
from tests.site.bulletins import threat
from tests.users import PASSWORD, basic, users_table

pytestmark = pytest.mark.asyncio(loop_scope="session")

DUTY, RESIDENT, RESIDENTS_PHONE = "duty@example.org", "resident@example.org", "+17585550111"
OFFICERS = f"""\
name,email,sms,phone,deputy
Duty officer,{DUTY},+17585550101,+17585550101,Police control room
Police control room,police@example.org,+17585550102,+17585550102,
"""
RESIDENTS = f"""\
name,email,sms,language
Resident,{RESIDENT},{RESIDENTS_PHONE},en
Visitor,visitor@example.org,+17585550112,es
"""
USERS = {"Director": ["operate", "approve", "issue"], "Deputy director": ["approve"]}
OFFICE = 'name = "Saint Lucia disaster office"\nhome = "Saint Lucia"\ntimezone = "America/St_Lucia"'
TABLES = """
[lists.residents]
file = "residents.csv"
primary = false
"""
ROUTES = """
[[routes]]
name = "duty"
statuses = ["actual", "test"]
channels = ["mail", "sms"]
lists = ["focal"]
[[routes]]
name = "public"
channels = ["mail", "sms", "news", "alerts"]
lists = ["residents"]
approvals = 2
"""
SCREENS = {"phone": {"width": 375, "height": 740}, "desktop": {"width": 1366, "height": 768}}


def from_ptwc(now, **options):
    bands = {"1 TO 3 METERS": "BARBADOS... AND SAINT LUCIA"}
    quake, arrivals = (
        (20, "15.2 NORTH 59.6 WEST", "LEEWARD ISLANDS"),
        [("CASTRIES", "SAINT LUCIA", 35)],
    )
    text = threat(now, bands, quake=quake, arrivals=arrivals, **options)
    text = text.replace("17.7S 168.3E", "14.0N  61.0W")
    return text.replace("WEPA40", "WECA41").replace("TSUPAC", "TSUCAX")


class Night:
    """Night drives the console, and reads the public site and what recipients got."""

    def __init__(self, rig, sms, page):
        self.rig, self.sms, self.page = rig, sms, page
        self._steps = count(1)

    async def look(self, name, *, first_screen=False):
        """No step may be wider than a phone."""
        tab, number, folder = (
            self.page,
            next(self._steps),
            os.environ.get("STORY_SCREENSHOTS"),
        )
        for screen, size in SCREENS.items() if folder else [("phone", SCREENS["phone"])]:
            if tab.viewport_size != size:
                await tab.set_viewport_size(size)
            assert await tab.evaluate("document.documentElement.scrollWidth") <= size["width"], name
            if folder:
                path = Path(folder) / f"{number:02}-{name}-{screen}.png"
                await tab.screenshot(path=path, full_page=not first_screen)

    async def press(self, name):
        await self.page.get_by_role("button", name=name).click()

    async def follow(self, name):
        await self.page.get_by_role("link", name=name).first.click()

    async def take_over(self, name):
        await self.page.context.clear_cookies()
        await log_in(self.page, self.rig, name=name, password=PASSWORD)

    async def public_site(self, step):
        await self.rig.settled()
        console = self.page.url
        await self.page.goto(self.rig.public)
        await self.look(f"site-{step}")
        words = await self.page.locator("main").inner_text()
        await self.page.goto(console)
        return words

    async def write(self, title, confirmation, step, text=""):
        await self.follow("Send a message")
        if step == "evacuate":
            await self.look("real-or-test")
        await self.follow("Write a REAL message")
        await self.page.get_by_role("radio", name=title).check()
        await self.page.get_by_label("Your own words").fill(text)
        await self.look(f"{step}-form")
        await self.press("Check the REAL message")
        await self.page.get_by_label(f"type {confirmation}").fill(confirmation)
        await self.look(f"{step}-check")
        await self.press("Send the REAL message")
        return (await self.page.locator("#note").inner_text()).split()[2]

    async def both_approve(self, product):
        for name in USERS:
            status, answer = await self.rig.call(
                "POST", "/api/actions/approve", json={"id": product}, headers=basic(name)
            )
            assert status == 200, answer
        await self.rig.settled()

    def subjects(self, address):
        return [mail.subject for mail in self.rig.smtp.arrivals if mail.address == address]

    def texts(self):
        return [each.text for each in self.sms.arrivals if each.address == RESIDENTS_PHONE]


@pytest_asyncio.fixture(loop_scope="session")
async def night(rig, page):
    sms = await SmsReceiver().start()
    (rig.folder / "residents.csv").write_text(RESIDENTS)
    tables = TABLES + sms_table(sms.port) + users_table(USERS)
    rig.configure(tables, routes=ROUTES, contacts=OFFICERS, gateway=OFFICE)
    await rig.start()
    yield Night(rig, sms, page)
    await rig.stop()
    await sms.close()


async def test_a_night_in_saint_lucia(night, expect):
    rig, page, now = night.rig, night.page, datetime.now(UTC)
    waits, situation = page.locator("#waits"), page.locator("#situation")
    await log_in(page, rig, "/console/contacts", "Deputy director", PASSWORD)
    await expect(page.get_by_label("Duty officer")).to_contain_text("sms +17585550101")
    await night.look("contacts")
    await night.follow("Live")

    # The threat arrives. Duty officers get it at once, and the public waits.
    bulletin = await rig.submit(from_ptwc(now, ago=10))
    await expect(waits).to_contain_text("0 of 2 approvals")
    await expect(page.locator("#sounding")).to_contain_text("Waiting for approval")
    await night.look("threat-arrives", first_screen=True)
    for part in ("#silence", "#waits", "#home-1", "#glance"):
        await expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    assert "being assessed" in await night.public_site("being-assessed")
    assert "Tsunami Threat: Saint Lucia" in night.subjects(DUTY)[0]
    assert not night.subjects(RESIDENT) and not night.texts()

    # Two people approve it.
    await expect(page.locator("#sounding")).to_be_visible()
    await night.press("Silence")
    await night.follow("Review")
    await expect(page.locator("#preview-sms")).to_contain_text("2 recipients")
    await night.look("first-approval")
    await night.press("Approve this REAL message")
    await expect(waits).to_contain_text("1 of 2 approvals: Deputy director")
    await night.look("one-has-approved", first_screen=True)
    await night.follow("Review")
    await expect(page.locator("#decision")).to_contain_text("Another person must")
    assert not night.subjects(RESIDENT)
    await night.take_over("Director")
    await night.follow("Review")
    await expect(page.locator("#decision")).to_contain_text("it goes out at once")
    await night.look("second-approval")
    await night.press("Approve this REAL message")
    await expect(page.locator("#note")).to_contain_text('going out on the route "public"')
    await expect(page.locator(".wait")).to_have_count(0)
    await night.look("approved", first_screen=True)
    assert "Tsunami Threat" in await night.public_site("threat")
    assert "Tsunami Threat: Saint Lucia" in night.subjects(RESIDENT)[0]

    # The office orders an evacuation. Its word stands above the centre's.
    order = await night.write(
        "EVACUATE NOW", "EVACUATE", "evacuate", "Shelters are open at schools."
    )
    await expect(waits).to_contain_text("EVACUATE NOW: Saint Lucia")
    await expect(page.locator("#sounding")).to_be_visible()
    await night.look("evacuation-waits", first_screen=True)
    await expect(page.locator("#glance")).to_be_in_viewport(ratio=0.99)
    await night.press("Silence")
    await night.both_approve(order)
    await expect(page.locator(".wait")).to_have_count(0)
    await expect(situation.locator(".banner").first).to_contain_text("EVACUATE NOW: Saint Lucia")
    await night.look("evacuation-ordered", first_screen=True)
    words = await night.public_site("evacuate")
    assert words.index("EVACUATE NOW") < words.index("Tsunami Threat")
    assert "EVACUATE NOW" in night.texts()[-1]

    # A wrong message goes out, and is retracted. The order stands again.
    mistake = await night.write("NO TSUNAMI THREAT HERE", "NO THREAT", "mistake")
    await night.both_approve(mistake)
    await expect(page.locator("#current")).to_contain_text("NO TSUNAMI THREAT HERE")
    await night.follow("Retract…")
    await page.get_by_label("Reason").fill("The wrong message was picked. Evacuate.")
    await night.look("retraction-form")
    await night.press("See the correction")
    await expect(page.locator("#preview-sms")).to_contain_text("4 recipients")
    await night.look("retraction-check")
    await night.press("Retract this REAL message")
    await expect(page.locator("main")).to_contain_text("Sent in error. Director")
    await night.look("retracted")
    await night.follow("Live")
    await expect(situation.locator(".banner").first).to_contain_text("EVACUATE NOW")
    await night.look("order-stands-again", first_screen=True)
    words = await night.public_site("correction")
    assert "EVACUATE NOW" in words and "The wrong message was picked" in words
    assert all("SENT IN ERROR" in night.subjects(each)[-1] for each in (DUTY, RESIDENT))
    assert "ERROR" in night.texts()[-1]

    # The centre ends its threat. Only the office gives the all-clear.
    await rig.submit(from_ptwc(now, number=2, final=True))
    await expect(situation).to_contain_text("this is not an all-clear")
    await night.look("threat-ends", first_screen=True)
    assert "EVACUATE NOW" in await night.public_site("threat-ends")
    assert "EVACUATE NOW" in night.texts()[-1]
    await night.both_approve(await night.write("ALL CLEAR The", "ALL CLEAR", "all-clear"))
    await expect(page.locator(".wait")).to_have_count(0)
    await expect(situation).not_to_contain_text("EVACUATE NOW")
    await night.look("all-clear-given", first_screen=True)
    await expect(situation).not_to_contain_text("CORRECTION")
    words = await night.public_site("all-clear")
    assert "ALL CLEAR" in words and "The wrong message" not in words
    await until(lambda: "ALL CLEAR" in night.texts()[-1])

    # The event's report and the audit show all of it.
    await page.goto(f"{rig.admin}/console/reports/event/{bulletin}")
    report = await page.locator("body").inner_text()
    await night.look("report")
    for expected in (
        *("Tsunami Threat", "Deputy director", "EVACUATE NOW", "NO TSUNAMI THREAT HERE"),
        *("The wrong message was picked", "ALL CLEAR"),
    ):
        assert expected in report
    await page.goto(f"{rig.admin}/console/audit")
    await night.look("audit")
    audit = " ".join((await page.locator("main").inner_text()).split())
    for expected in (
        f"a program (token) Submitted {bulletin}",
        f"Deputy director (console, password) Approved {bulletin}",
        f"Director (console, password) Approved {bulletin}",
        f"Director (console, password) Issued {order}",
        f"Director (console, password) Retracted {mistake}",
    ):
        assert expected in audit
