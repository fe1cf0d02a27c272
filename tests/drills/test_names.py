"""What a communication test, its starter and its recipients are called."""

import time

from gateway.bulletin import read
from gateway.drills.report import as_attachments, commtest_report
from gateway.geo import Geography
from gateway.products.product import make_product
from gateway.store import commtests, overview
from tests.bulletin.samples import NOW
from tests.drills.support import link_in

CONTACTS = """\
name,email
Capitanía de Puerto,port@example.org
Peña,one@example.org
Pena,two@example.org
"""


async def test_a_test_is_named_alike_everywhere_and_a_recipient_needs_no_accent(rig):
    rig.configure(contacts=CONTACTS)
    rig.path.write_text(rig.path.read_text().replace("[gateway]", '[gateway]\nhome = ["Chile"]'))
    await rig.start()
    assert "It was issued as WEPA40 " in await rig.act("start-commtest")
    await rig.settled()
    mail, test = rig.smtp.arrivals[0], rig.query(commtests.latest)
    assert mail.subject == "TEST - Communication Test: Chile"
    assert f"<h1>{mail.subject}</h1>".encode() in (await rig.get(link_in(mail))).body
    assert rig.query(overview.heads, [test.id])[test.id].subject == mail.subject

    for typed, name in [("capitania de puerto", "Capitanía de Puerto"), ("Pena", "Pena")]:
        assert (await rig.act("acknowledge", recipient=typed)).startswith(f"{name} acknowledged")
    _, answer = await rig.call("POST", "/api/actions/acknowledge", json={"recipient": "Péna"})
    assert "could be Pena or Peña" in answer["error"]

    await rig.act("close-commtest")
    report = rig.query(commtest_report, rig.query(commtests.latest), time.time())
    page = as_attachments(report, "report")[0].content.decode()
    assert report.started_by and f"<dt>Started by</dt><dd>{report.started_by}</dd>" in page
    assert "Its deadline was to be" in page and "<dt>Deadline</dt>" not in page


def test_an_alarm_names_a_spanish_bulletin_in_english():
    def name(headline):
        text = f"WECA50 PHEB 141712\n\nBOLETIN NUMERO 1\n1712 UTC 14 MAY 2031\n\n...{headline}...\n"
        return make_product(read(text, now=NOW), 0, Geography.load()).alert_name

    assert name("VIGILANCIA DE TSUNAMI PARA CUBA") == "the Tsunami Watch of WECA50 PHEB 141712"
    assert name("ALARMA DE TSUNAMI PARA CUBA") == "an alert from WECA50 PHEB 141712"
