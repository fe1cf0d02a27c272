import re
from datetime import UTC, datetime, timedelta

import pytest

from gateway.monitoring.alarms import Kind
from gateway.store import StoreError, alarms
from tests.admin.console.support import VOICE, log_in, play_an_exercise
from tests.drills.support import link_in
from tests.rig import until
from tests.samples import alert
from tests.site.bulletins import publish, threat
from tests.users import PASSWORD, users_table

pytestmark = pytest.mark.asyncio(loop_scope="session")
MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>'"
LISTEN = """{
  const { start, stop } = AudioBufferSourceNode.prototype;
  window.playing = new Set();
  AudioBufferSourceNode.prototype.start = function () { playing.add(this); start.call(this); };
  AudioBufferSourceNode.prototype.stop = function () { playing.delete(this); stop.call(this); };
}"""
STRENGTHS = """(pitches) => {
  const [{ buffer }] = playing, samples = buffer.getChannelData(0);
  return pitches.map((pitch) => {
    const step = (2 * Math.PI * pitch) / buffer.sampleRate;
    const sum = (wave) => samples.reduce((total, sample, n) => total + sample * wave(step * n), 0);
    return Math.hypot(sum(Math.sin), sum(Math.cos));
  });
}"""
BLOCK_SOUND = """{
  const Real = AudioContext;
  let touched = false;
  addEventListener("click", () => { touched = true; }, true);
  window.AudioContext = class extends Real {
    constructor() { super(); this.suspend(); }
    resume() { if (touched) return super.resume(); }
  };
}"""
"""Does what a browser does until a page is touched. A driven browser counts as touched at once."""


async def test_a_test_is_started_acknowledged_by_its_link_and_resent(rig, page, expect):
    await rig.start()
    await log_in(page, rig)
    await page.get_by_role("button", name="Start a test…").click()
    await page.get_by_role("button", name="Start the test").click()
    await expect(page.locator("#tests")).to_contain_text("0 of 2 have acknowledged")
    await expect(page.locator("#current")).to_contain_text("TEST. This is not an actual alert.")

    (mail, *_) = await rig.smtp.wait_for(lambda mail: mail.address == "guard@example.org")
    recipient = await page.context.new_page()
    await recipient.goto(link_in(mail))
    await recipient.get_by_role("button", name="Confirm receipt").click()
    await expect(recipient.locator("main")).to_contain_text("Your reply is recorded")
    await recipient.close()
    await expect(page.locator("#tests")).to_contain_text("1 of 2 have acknowledged")
    await expect(page.locator("#tests")).not_to_contain_text("Coast guard")

    before = await rig.settled(recipient="point@")
    await page.get_by_role("link", name="Log", exact=True).click()
    await page.get_by_label("Address or name").fill("point@")
    await page.get_by_role("button", name="Search").click()
    await page.wait_for_url(re.compile("address=point"))
    await page.get_by_role("button", name="Resend…").first.click()
    await page.get_by_role("button", name="Resend", exact=True).click()
    await expect(page.locator("#note")).to_contain_text("again for point@example.org")
    await expect(page.locator("tr[id^=delivery]")).to_have_count(len(before) + 1)
    assert (await rig.settled(recipient="point@"))[-1].handed_over


async def test_a_warning_appears_and_its_roll_is_called_without_a_reload(rig, page, expect):
    rig.configure(**VOICE)
    await rig.start()
    await log_in(page, rig)
    await expect(page.locator("#situation")).to_contain_text("No actual alert is in force")
    await page.evaluate("window.sameVisit = true")
    await rig.submit(alert())
    await expect(page.locator("#situation")).to_contain_text("Tsunami Warning: Oregon")
    await expect(page.locator(".script")).to_contain_text("Stand by for roll call")

    note = page.get_by_label("Note on Guard")
    await note.press_sequentially("line bu")
    await rig.submit(alert("watch", wmo_id="WEAK51", zones="WAZ503"))  # whose roll goes on top
    await expect(page.locator(".roll")).to_have_count(2)
    await page.keyboard.type("sy")
    point, guard = (
        page.locator(f"#station-{entry.id}")
        for entry in rig.deliveries(channel="voice", product="WEPA41")
    )
    await guard.get_by_role("button", name="No answer").click()
    await expect(guard).to_contain_text("no answer line busy")
    await point.get_by_role("button", name="Answered").click()
    await expect(page.locator(".roll")).to_have_count(1)
    states = [entry.state for entry in rig.deliveries(channel="voice", product="WEPA41")]
    assert states == ["acknowledged", "failed"]
    assert await page.evaluate("window.sameVisit")


async def test_the_screen_says_when_it_cannot_be_trusted(rig, page, expect, monkeypatch):
    async def away(*_):
        raise StoreError("the server does not answer")

    await rig.start()
    await log_in(page, rig)
    trouble = page.locator("#trouble")
    await expect(page.locator("#pulse")).to_contain_text("Live")
    with monkeypatch.context() as patch:
        patch.setattr(rig.gateway.database, "read", away)
        await expect(trouble).to_contain_text("THE STORE IS AWAY: the server does not answer")
        await expect(page.locator("#channels")).to_contain_text("mail")
    await expect(trouble).to_be_hidden()
    await rig.stop()
    await expect(trouble).to_contain_text("STALE: the gateway does not answer")
    await rig.start()
    await expect(trouble).to_be_hidden()
    await page.context.clear_cookies()
    await expect(trouble).to_contain_text("your session has ended")


async def test_markup_stays_text_and_no_page_is_wider_than_a_phone(rig, page, expect):
    rig.configure(
        **VOICE | {"contacts": f"name,email,phone\n{MARKUP},point@example.org,{MARKUP}\n"}
    )
    await rig.start()
    await page.set_viewport_size({"width": 360, "height": 740})
    await log_in(page, rig)
    product = await rig.submit(alert(extra=MARKUP))
    _, held = await rig.post(alert(extra=MARKUP, issued=datetime.now(UTC) - timedelta(hours=7)))
    rig.gateway.alarms.raise_alarm(Kind.CHANNEL, f'"{MARKUP}', MARKUP)
    for panel in ("#alarms", "#calls", "#rolls"):
        await expect(page.locator(panel)).to_contain_text(MARKUP)
    await page.locator("#calls").get_by_role("button").click()
    await expect(page.locator("#note")).to_contain_text(MARKUP)
    assert not await page.locator("main img, main script").count()
    for path in (
        *(
            "",
            "/waiting",
            "/log",
            "/audit",
            "/contacts",
            f"/products/{product}",
            f"/held/{held['id']}",
        ),
        *(f"/log?since={MARKUP}", f"/reports/product/{MARKUP[:28]}", f"/reports/event/{product}"),
    ):
        await page.goto(f"{rig.admin}/console{path}")
        await expect(page.locator("body")).to_contain_text(MARKUP[:28])
        assert not await page.locator("img, script:text('alert(2)')").count(), path
        if "/reports/event" not in path:  # which is laid out for paper
            assert await page.evaluate("document.documentElement.scrollWidth") <= 360, path


async def test_what_needs_action_is_on_the_first_screen_after_an_exercise(rig, page, expect):
    desks = "".join(f"Desk {n},{n}@example.org,Station {n}\n" for n in range(12))
    await play_an_exercise(rig, gateway='home = ["Samoa"]', contacts=f"name,email,phone\n{desks}")
    bands = {"MORE THAN 3 METERS": "TONGA", "1 TO 3 METERS": "SAMOA"}
    await publish(rig, threat(datetime.now(UTC), bands, arrivals=[("APIA", "SAMOA", 30)]))
    await rig.post("no heading here")
    await log_in(page, rig)
    await expect(page.locator("#glance")).to_contain_text("12 not acknowledged 1 roll call")
    always = ("#silence", "#home-1", "#glance", "#calls li >> nth=0")
    beside = ("#calls", "#rolls summary", "#alarms li >> nth=0")
    for width, height, parts in ((1366, 768, (*always, *beside)), (360, 740, always)):
        await page.set_viewport_size({"width": width, "height": height})
        for part in parts:
            await expect(page.locator(part)).to_be_in_viewport(ratio=0.99, timeout=2000)


async def test_an_alert_sounds_on_every_page_until_someone_silences_it(rig, page, expect):
    async def plays(tab, count):
        await until(lambda: tab.evaluate(f"playing.size === {count}"))

    async def is_unlike_a_broadcast_alert(tab):
        own, *forbidden = await tab.evaluate(STRENGTHS, [440, 853, 960, 1050, 1562.5, 2083.3])
        return max(forbidden) < own / 50

    rig.configure(users_table({"Wall": ["view"]}))
    await rig.start()
    wall = await page.context.new_page()
    for tab in (page, wall):
        await tab.add_init_script(LISTEN)
    await log_in(page, rig, "/console/log")
    await rig.submit(alert())
    await expect(page.locator("#sounding")).to_contain_text("Tsunami Warning: Oregon")
    await page.reload()
    await plays(page, 1)
    assert await is_unlike_a_broadcast_alert(page)
    await page.get_by_role("button", name="Silence").click()
    await plays(page, 0)
    await until(lambda: "Silenced" in rig.query(alarms.actions)[0].what)
    await page.evaluate("localStorage.clear()")
    await page.get_by_role("button", name="Log out").click()

    await log_in(wall, rig, name="Wall", password=PASSWORD)
    await expect(wall.get_by_role("button", name="Pause…")).to_have_count(0)
    rig.gateway.alarms.raise_alarm(Kind.DISK, "state", "the disk is nearly full")
    await expect(wall.locator("#sounding-reason")).to_have_text("Alarm: the disk is nearly full")
    assert await is_unlike_a_broadcast_alert(wall)
    await wall.get_by_role("button", name="Silence").click()
    await plays(wall, 0)
    assert len((await rig.call("GET", "/console/signals"))[1]["signals"]) == 1  # for the others

    await rig.stop()
    await wall.evaluate("{ const now = Date.now; Date.now = () => now() + 30000; }")
    await expect(wall.locator("#sounding")).to_contain_text("no fresh news from the gateway")
    await plays(wall, 1)


async def test_the_page_says_when_the_browser_blocks_its_sound(rig, page, expect):
    await rig.start()
    await page.add_init_script(BLOCK_SOUND)
    await log_in(page, rig)
    notice = page.get_by_text("This browser is blocking the sound")
    await expect(notice).to_be_visible()
    await notice.click()
    await expect(notice).to_be_hidden()
