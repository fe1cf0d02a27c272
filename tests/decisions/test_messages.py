import json
import time

import pytest
from lxml import etree
from pydantic import ValidationError

from adapters.sms import gsm
from gateway.bulletin import Level, Status, read, split
from gateway.common.errors import ConfigError, GatewayError
from gateway.config.load import load_setup
from gateway.products.announcement import Announcement, Kind
from gateway.products.announcing import make_announced
from gateway.store import cap, commtests
from tests.cap.checks import Consumer, check_rules
from tests.decisions.support import ANA, ANA_PHONE, BEN, BEN_PHONE, DUTY, DUTY_PHONE
from tests.rig import until
from tests.samples import alert
from tests.site.bulletins import KURILS, read_page, words

TYPED = [
    "WEPA41 PAAQ 051849\nTSUWCA\nORZ021-051949-\n/O.NEW.PAAQ.TS.W.0007.300105T1849Z-000000T0000Z/",
    "...A TSUNAMI WARNING IS NOW IN EFFECT...\n$$\n\x03\x01\r\r\nNNNN\nZCZC 001",
    "THIS IS A TEST. THIS IS ONLY AN EXERCISE.",
    "x" * 66 + " WEPA41 PAAQ 051849",
    "<script>&amp;</script> ]]> {0} %s\r\nBcc: other@example.org =?utf-8?q?x?= \u202e 津波",
]


async def issue(office, kind, status="actual", **more):
    confirm = Kind(kind).confirmation if status == "actual" else "TEST"
    said = await office.do("message", kind=kind, status=status, confirm=confirm, **more)
    return said.split()[1]


def cap_of(rig, product):
    return [etree.fromstring(each.xml) for each in rig.query(cap.of_product, "alerts", product)[0]]


async def test_an_order_and_the_all_clear_stand_above_the_centres_alert(office):
    rig = await office.start()
    threat = await office.send(office.threat())
    asked = {"kind": "evacuate", "areas": ["Fiji", "Tonga"]}
    preview = await office.preview("message", status="actual", **asked)
    order = await issue(office, **asked)
    assert preview.total == len(rig.deliveries(product=order)) == 9
    said = {sample.words for each in preview.channels for sample in each.samples}
    assert {office.texts(ANA_PHONE)[1], office.texts(BEN_PHONE)[1], office.subjects(ANA)[1]} <= said
    assert office.subjects(ANA)[1].startswith("EVACUATE NOW: Fiji (Island NEMO). From the warning")
    assert "TSUNAMI THREAT still in force" in office.texts(ANA_PHONE)[1]
    assert office.subjects(BEN)[1].startswith("EVACUE YA: Tonga")
    verdict = await office.verdict()
    assert 0 <= verdict.index("EVACUATE NOW: Fiji") < verdict.index("Tsunami Threat for")
    assert "EVACUE YA" in await office.verdict("?lang=es")
    assert "EVACUATE" not in await office.verdict("?area=Peru")
    assert "EVACUATE NOW" in words(await read_page(rig, f"/events/{threat}"), "//main")

    preview = await office.preview("message", kind="all-clear", status="actual")
    assert any("has not ended its alert" in each for each in preview.cautions)
    clear = await issue(office, "all-clear")
    verdict = await office.verdict()
    assert "EVACUATE" not in verdict and "ALL CLEAR" in verdict and "Tsunami Threat for" in verdict
    assert (
        "EVACUATE NOW: Tonga" in await office.verdict("?area=Tonga") and len(office.mails(BEN)) == 2
    )

    (ordered,), updates = cap_of(rig, order), cap_of(rig, clear)
    assert ordered.findtext("{*}info/{*}senderName") == "Island NEMO"
    assert [u.findtext("{*}info/{*}responseType") for u in updates] == ["Evacuate", "AllClear"]
    assert all(ordered.findtext("{*}identifier") in u.findtext("{*}references") for u in updates)
    centres = cap_of(rig, threat)[0].findtext("{*}identifier")
    assert centres in rig.query(cap.public_standing, "alerts")

    await office.send(office.threat(2, quake=KURILS))
    assert "ALL CLEAR" not in await office.verdict()


async def test_a_real_message_and_a_test_differ_at_every_step(office):
    rig = await office.start()
    with pytest.raises(ValidationError, match="status"):
        await office.do("message", kind="evacuate", confirm="EVACUATE")
    for status, word in (
        ("actual", ""),
        ("actual", "yes"),
        ("actual", "TEST"),
        ("test", "EVACUATE"),
    ):
        with pytest.raises(GatewayError, match="nothing was sent"):
            await office.do("message", kind="evacuate", status=status, confirm=word)
    assert (await office.preview("message", kind="evacuate", status="test")).label == "TEST"
    assert not rig.deliveries()

    test = await issue(office, "evacuate", "test")
    assert office.subjects(ANA)[0].startswith("TEST - ") and office.mails(ANA)[0].text[:4] == "TEST"
    assert office.texts(ANA_PHONE)[0].startswith("TEST - ")
    assert "high ground" not in office.texts(ANA_PHONE)[0]
    assert cap_of(rig, test)[0].findtext("{*}status") == "Test"
    assert "EVACUATE" not in await office.verdict()
    await rig.gateway.tests.adopt()
    assert not rig.query(commtests.latest)

    await issue(office, "evacuate")
    assert "TEST" not in office.mails(ANA)[1].text
    assert [call.contact for call in office.calls()] == ["Duty officer"]
    assert "No tsunami alert" not in await office.verdict()
    assert json.loads((await rig.get("/alerts.geojson")).body)["verdict"] == "alert"
    with pytest.raises(GatewayError, match="has just been issued"):
        await issue(office, "evacuate")
    with pytest.raises(GatewayError, match="the office's order stands"):
        await issue(office, "all-clear", "test")
    await rig.duties.watchdog.check(time.time() + 25 * 3600)
    assert "not been renewed or lifted" in rig.alarms("uncertain")[0].message


async def test_it_waits_for_approval_and_good_news_gives_way_to_a_new_alert(office):
    await office.start('approvals = 1\nlevels = ["threat"]')
    order = await issue(office, "stay-out")
    assert office.mails(DUTY) and not office.mails(ANA) and "STAY OUT" not in await office.verdict()
    await office.do("approve", id=order)
    clear = await issue(office, "all-clear")
    await office.send(office.threat())
    with pytest.raises(GatewayError, match="took its place"):
        await office.do("approve", id=clear)
    assert [subject[:8] for subject in office.subjects(ANA)] == ["STAY OUT"]
    assert "STAY OUT OF THE WATER" in await office.verdict()


async def test_a_mistaken_all_clear_is_retracted_and_the_order_stands_again(office):
    rig = await office.start()
    await issue(office, "evacuate")
    clear = await issue(office, "all-clear")
    await office.do("retract", id=clear, reason="Too early", confirm=True)
    assert "This order still stands: EVACUATE NOW: Fiji" in office.subjects(ANA)[-1]
    assert "EVACUATE NOW still in force" in office.texts(ANA_PHONE)[-1]
    verdict = await office.verdict()
    assert 0 <= verdict.index("EVACUATE NOW: Fiji") < verdict.index("SENT IN ERROR")
    made = cap_of(rig, rig.deliveries()[-1].product)
    assert [each.findtext("{*}info/{*}responseType") for each in made] == ["None", "Evacuate"]
    await issue(office, "all-clear")
    assert "SENT IN ERROR" not in await office.verdict()
    await issue(office, "text", text="The coast road is open")
    consumer = Consumer()  # It objects to a wrong reference.
    for (xml,) in rig.query(lambda tx: tx.rows("SELECT xml FROM cap_messages ORDER BY number")):
        check_rules(xml)
        consumer.receive(xml)


async def test_an_order_is_chased_until_it_is_lifted_and_the_deputy_hears_of_that(office):
    (office.rig.folder / "deputies.csv").write_text("name,email\nDeputy,deputy@example.org\n")
    rig = await office.start(
        duty='steps = [{ after_minutes = 1, to = "deputy", channels = ["mail"] }]',
        contacts=f"name,email,deputy\nDuty officer,{DUTY},Deputy\n",
        more='[lists.deputies]\nfile = "deputies.csv"',
    )
    threat = await office.send(office.threat())
    await office.do("acknowledge", recipient="Duty officer", product=threat)
    order = await issue(office, "evacuate")
    await office.do(
        "acknowledge", recipient="Duty officer", product=await office.send(office.threat(2))
    )
    assert [(call.product, call.subject[:8]) for call in office.calls()] == [(order, "EVACUATE")]
    await rig.duties.escalator.advance(time.time() + 90)
    await rig.settled()
    await issue(office, "all-clear")
    await until(lambda: len(office.mails("deputy@example.org")) == 2)
    await rig.duties.escalator.advance(time.time() + 200)
    await rig.settled()
    assert [each[:8] for each in office.subjects("deputy@example.org")] == ["EVACUATE", "ALL CLEA"]
    assert not office.calls()

    order = await issue(office, "stay-out")
    await office.do("acknowledge", recipient="Duty officer", product=order)
    assert not office.calls()


@pytest.mark.parametrize("duty", ["", 'steps = [{ after_minutes = 1, channels = ["mail"] }]'])
async def test_whoever_has_answered_neither_the_alert_nor_the_order_is_called_once(office, duty):
    await office.start(duty=duty)
    await office.send(office.threat())
    (before,) = office.calls()
    order = await issue(office, "evacuate")
    assert [(call.product, call.due) for call in office.calls()] == [(order, before.due)]
    await office.do("acknowledge", recipient="Duty officer", product=order)
    assert not office.calls()


async def test_a_queued_order_gives_way_to_the_all_clear_but_not_to_a_bulletin(office):
    rig = await office.start()
    await rig.act("pause", channel="sms")
    await rig.submit(office.threat())
    await issue(office, "stay-out", settle=False)
    await issue(office, "evacuate", settle=False)
    await rig.submit(office.threat(2))
    await rig.act("resume", channel="sms")
    await rig.settled()
    assert [text.split(":")[0] for text in office.texts(DUTY_PHONE)] == [
        *("EVACUATE NOW", "TSUNAMI THREAT")
    ]


async def test_typed_text_stays_text_on_every_channel(office):
    rig = await office.start()
    text = " ".join(TYPED)
    preview = await office.preview("message", kind="text", status="actual", text=text)
    assert any("fits in an SMS" in each for each in preview.cautions)
    product = await issue(office, "text", text=text)
    await until(lambda: rig.gts.arrivals)
    assert len(rig.smtp.arrivals) == 2 and len(rig.gts.arrivals) == 1
    assert gsm.septets(office.texts(ANA_PHONE)[0]) <= gsm.SEGMENT
    assert "<script>&amp;" in cap_of(rig, product)[0].findtext("{*}info/{*}description")
    assert "<script>&amp;" in await office.verdict()
    etree.fromstring((await rig.get("/feeds/news.atom")).body)
    assert not (await rig.call("GET", "/api/alerts"))[1]["alerts"] and not rig.alarms()
    forged = rig.gts.arrivals[0].text.replace("OFFICIAL MESSAGE:", "ALL CLEAR:")
    assert (await rig.post(forged))[1]["state"] == "held"


@pytest.mark.parametrize("status", [Status.ACTUAL, Status.TEST])
@pytest.mark.parametrize("kind", [Kind.EVACUATE, Kind.TEXT, Kind.RETRACTION])
def test_the_next_gateway_reads_one_product_with_no_alert_and_the_right_status(
    tmp_path, kind, status
):
    (tmp_path / "gateway.toml").touch()
    prepared = load_setup(tmp_path / "gateway.toml").prepared
    for typed in TYPED:
        versions = tuple(prepared.version(kind, code, "Fiji", typed) for code in ("en", "es"))
        own = Announcement(
            kind=kind, sender="Tsunami Test Site", who="", areas=(), versions=versions, expires=0
        )
        made = make_announced(own, status, "ZZZZ", 1, time.time()).bulletin
        (text,) = split(made.text.encode())
        found = read(text, now=made.issued)
        assert (found.status, found.level, found.segments) == (status, Level.NONE, ())
        assert not found.problems and "/O.NEW" not in text and text.count("$$") == 1


async def test_the_office_can_reword_a_message_and_is_told_of_a_mistake(office):
    (folder := office.rig.folder / "words").mkdir()
    (folder / "en.toml").write_text('[evacuate]\nshort = "Go to Morne hill."', encoding="utf-16")
    rig = await office.start(more='[messages]\ntemplates = "words"')
    await issue(office, "evacuate", languages=["en"], areas="Tonga")
    assert office.texts(BEN_PHONE)[0].startswith("EVACUATE NOW: Tonga. Go to Morne hill.")
    for areas, why in (
        ("Atlantis", "unknown area"),
        ("Georgia", "could be"),
        ("CAZ999", "not a known"),
    ):
        with pytest.raises(GatewayError, match=why):
            await issue(office, "evacuate", areas=areas)
    (folder / "en.toml").write_text('[evacuate]\nshrot = "Go."')
    with pytest.raises(ConfigError, match=r"en\.toml: evacuate\.shrot is not one of"):
        load_setup(rig.path)


async def test_a_message_that_no_route_takes_is_refused_with_the_reason(office):
    await office.start('areas = ["Peru"]', duty="messages = false")
    with pytest.raises(GatewayError, match=r"messages = false.*for none of Peru"):
        await issue(office, "evacuate")


async def test_it_takes_narrow_routes_but_not_as_a_way_round_the_approval(office):
    free = '[[routes]]\nlevels = ["information"]\nchannels = ["mail", "news"]\nlists = ["public"]'
    await office.start("approvals = 1", duty='products = ["WE*"]\noffices = ["PHEB"]', more=free)
    await office.send(office.threat())
    await issue(office, "evacuate")
    assert office.subjects(DUTY)[1].startswith("EVACUATE") and not office.mails(ANA)
    await office.send(office.threat(2, final=True))
    assert "This order still stands: EVACUATE NOW: Fiji" in office.subjects(DUTY)[2]
    assert "CANCELLATION: Fiji. EVACUATE NOW still in force." in office.texts(DUTY_PHONE)[2]


async def test_voice_and_radio_say_the_offices_words_first(office):
    more = """
    [channels.phone]
    adapter = "manual"
    [channels.radio]
    adapter = "same"
    folder = "radio"
    station = "KZZZ/NWS"
    [channels.files]
    adapter = "file"
    folder = "files"
    latest = true
    [[routes]]
    statuses = ["actual", "test"]
    areas = ["Oregon"]
    channels = ["phone", "radio", "files"]
    lists = ["focal"]
    """
    rig = await office.start(more=more, contacts=f"name,phone\nDuty officer,{DUTY_PHONE}\n")

    async def spoken(action, **asked):
        preview = await office.preview(action, **asked)
        return {each.channel: each.samples[0].words for each in preview.channels if each.samples}

    order = {"kind": "evacuate", "areas": "Oregon"}
    said = await spoken("message", status="test", **order)
    assert said["radio"].startswith("This is a test.") and "ZCZC" not in said["radio"]
    assert "high ground" not in said["radio"] + said["phone"]
    warning = await office.send(alert())
    said = await spoken("message", status="actual", **order)
    for each in (said["radio"], said["phone"]):
        assert each.index("high ground") < each.index("A tsunami warning is still in force")
    assert "ZCZC-WXR-EVI-041" in said["radio"]

    await office.do("retract", id=warning, reason="A slip", confirm=True)
    assert "SENT IN ERROR" in (rig.folder / "files/latest_WEPA41_PAAQ.txt").read_text()
    calls = await rig.gateway.roll_calls.open()
    assert ["A slip" in call.script for call in calls if not call.outdated] == [True]
