import asyncio
import json
import time
from functools import partial

import pytest

from gateway.common.errors import GatewayError
from gateway.config.load import load_what_works
from gateway.drills.report import product_report
from gateway.drills.terms import Terms
from gateway.store import alarms, audit, cap, escalations, subscribers
from gateway.store.subscribers import Subscriber
from tests.decisions.support import ANA, ANA_PHONE, BEN, DUTY
from tests.decisions.test_messages import issue
from tests.rig import Rig, until
from tests.samples import alert, information
from tests.site.bulletins import KURILS, cascadia, spanish_twin
from tests.users import hash_for, users_table

ONE, TWO = "approvals = 1", "approvals = 2"
COASTLESS = f"name,email,language\nReader one,{ANA},\nReader two,{BEN},es\n"


async def is_public(rig, product):
    paths = (f"/products/{product}", f"/products/{product}.txt", f"/events/{product}")
    found = [(await rig.get(path)).status == 200 for path in paths]
    for path in ("/feeds/news.atom", "/feeds/alerts.atom", "/alerts.geojson", "/"):
        found.append(product.encode() in (await rig.get(path)).body)
    assert len(set(found)) == 1, found
    return found[0]


async def site_says(office, words):
    """The site's answer, once it has heard of a decision that sent nothing."""

    async def said():
        return words in (verdict := await office.verdict()) and verdict

    return await until(said)


@pytest.mark.both_stores
async def test_a_route_waits_for_different_people_while_the_others_go_at_once(office):
    rig = await office.start(TWO)
    product = await office.send(office.threat())
    assert len(office.mails(DUTY)) == 1 and not office.mails(ANA)
    assert 'waits for 2 approvals on the route "public"' in rig.alarms("approval")[0].message
    assert not rig.alarms("unrouted") and not await is_public(rig, product)
    for query in ("", "?area=Peru"):
        verdict = await office.verdict(query)
        assert "being assessed" in verdict and "No tsunami alert" not in verdict
    assert json.loads((await rig.get("/alerts.geojson")).body)["verdict"] == "uncertain"
    preview = await office.preview("approve", id=product)
    assert {each.channel: each.count for each in preview.channels} == {
        **{"mail": 2, "sms": 2, "news": 1, "alerts": 1}
    }

    assert "and has 1" in await office.do("approve", "Director", id=product)
    for again in ("Director", ""):
        with pytest.raises(GatewayError, match="another user's password"):
            await office.do("approve", again, id=product)
    assert [each.people for each in office.waiting()] == [1] and not office.mails(ANA)

    assert 'going out on the route "public"' in await office.do("approve", "Minister", id=product)
    assert office.subjects(ANA) == office.subjects(DUTY) and len(office.texts(ANA_PHONE)) == 1
    assert await is_public(rig, product) and "Tsunami Threat" in await office.verdict()
    assert not rig.alarms() and not office.waiting()
    with pytest.raises(GatewayError, match="does not wait: it was approved"):
        await office.do("approve", "Chief", id=product)

    (first,), (later,) = (rig.deliveries(recipient=who) for who in (DUTY, ANA))
    assert first.waited is None and later.received == pytest.approx(first.received + later.waited)
    assert later.as_json()["approval_wait_ms"] > 0


async def test_an_approval_without_a_password_counts_only_alone(office):
    await office.start(TWO)
    product = await office.send(office.threat())
    await office.do("approve", "", id=product)
    assert "counts only alone" in await office.do("approve", "Director", id=product)
    assert not office.mails(ANA)


async def test_a_newer_bulletin_takes_the_place_and_the_clock_but_not_the_approvals(office):
    rig = await office.start(f"{TWO}\nrelease_after_minutes = 10")
    first = await office.send(office.threat())
    await office.do("approve", id=first)
    (before,) = office.waiting()
    second = await office.send(office.threat(2, height="MORE THAN 3 METERS"))
    (after,) = office.waiting()
    assert (after.id, after.people) == (second, 0)
    assert after.routes[0].release == before.routes[0].release
    assert [alarm.subject for alarm in rig.alarms("approval")] == [second]
    with pytest.raises(GatewayError, match="took its place"):
        await office.do("approve", "Minister", id=first)

    await office.after(9)
    assert not office.mails(ANA)
    await office.after(11)
    await office.after(12)
    assert ["over 3 m" in subject for subject in office.subjects(ANA)] == [True]
    assert not await is_public(rig, first)
    assert rig.query(alarms.actions)[0].what.startswith(f"Released {second}")


async def test_a_bulletin_that_comes_out_of_turn_never_waits_or_goes(office):
    await office.start(ONE)
    second = await office.send(office.threat(2))
    await office.send(office.threat(1))
    assert [each.id for each in office.waiting()] == [second] and not office.mails(ANA)


async def test_what_has_grown_stale_is_not_released_and_the_site_stays_unsure(office):
    rig = await office.start(f"{ONE}\nrelease_after_minutes = 200")
    await office.send(office.threat())
    await office.after(201)
    assert not office.mails(ANA) and "being assessed" in await office.verdict()
    assert any("can no longer be sent" in alarm.message for alarm in rig.alarms("approval"))
    await office.after(28 * 60)
    assert not office.waiting() and not rig.alarms("approval") and not office.mails(ANA)
    await site_says(office, "Follow official instructions")


async def test_a_change_waits_for_those_who_were_told_but_the_end_does_not(office):
    rig = await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat(places="FIJI")))
    change = await office.send(office.threat(2, height="MORE THAN 3 METERS"))
    assert len(office.mails(ANA)) == 1 and not await is_public(rig, change)
    assert "Another bulletin is being assessed" in await office.verdict()

    end = await office.send(office.threat(3, final=True))
    assert [subject.split(":")[0] for subject in office.subjects(ANA)] == [
        *("Tsunami Threat", "Tsunami Cancellation")
    ]
    assert not office.mails(BEN) and not office.waiting() and not rig.alarms()
    assert "has ended for Fiji" in await office.verdict()
    assert b"<msgType>Cancel" in rig.query(cap.of_product, "alerts", end)[0][0].xml


async def test_an_end_for_one_coast_goes_there_while_the_rest_waits(office):
    await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat()))
    await office.send(office.threat(2, "TONGA", "MORE THAN 3 METERS"))
    assert "ended for Fiji" in office.subjects(ANA)[1]
    assert len(office.mails(BEN)) == 1 and office.waiting()


async def test_an_end_that_comes_at_once_does_not_overtake_the_approved_alert(office):
    rig = await office.start(ONE)
    product = await office.send(office.threat())
    approval = office.do("approve", id=product, settle=False)
    await asyncio.gather(approval, rig.submit(office.threat(2, final=True)))
    await rig.settled()
    assert ["Cancellation" in subject for subject in office.subjects(ANA)] == [False, True]


async def test_another_message_does_not_give_away_an_alert_that_waits(office):
    free = '[[routes]]\nlevels = ["information"]\nchannels = ["mail", "alerts"]\nlists = ["public"]'
    rig = await office.start(f'{ONE}\nlevels = ["threat"]', more=free)
    product = await office.send(office.threat())
    await office.send(information(wmo_id="WEPA42"))
    assert "Threat still in force" in office.subjects(DUTY)[1]
    assert ["Threat" in subject for subject in office.subjects(ANA)] == [False]
    await office.do("approve", id=product)  # Its CAP comes after that of a later product.
    assert rig.query(cap.of_product, "alerts", product)[0]


async def test_one_decision_serves_for_the_twins_and_not_for_another_event(office):
    await office.start(ONE, readers=COASTLESS)
    first = await office.send(cascadia(office.now))
    other = await office.send(office.threat(quake=KURILS))
    await office.do("approve", id=first)
    await office.send(spanish_twin(office.now))
    assert "TSUSPN" in office.mails(BEN)[-1].text
    assert [each.id for each in office.waiting()] == [other]


async def test_a_declined_alert_is_never_sent_and_the_site_does_not_deny_it(office):
    rig = await office.start(f'{ONE}\nrelease_after_minutes = 1\nlevels = ["threat"]')
    product = await office.send(office.threat())
    said = await office.do("decline", id=product, reason="The waves will not reach us")
    assert '"Follow official instructions"' in said and "tsunami-gateway message" in said
    await office.after(2)
    assert not office.mails(ANA) and not rig.alarms()
    await site_says(office, "Follow official instructions")
    assert not await is_public(rig, product)
    for query in ("", "?area=Peru"):
        assert (await office.verdict(query)).startswith("Follow official instructions This page")
    assert (await office.verdict("?lang=es")).startswith("Siga las instrucciones oficiales Por")
    assert json.loads((await rig.get("/alerts.geojson")).body)["verdict"] == "uncertain"

    await office.do("approve", id=await issue(office, "no-threat"))
    verdict = await office.verdict()
    assert "NO TSUNAMI THREAT HERE" in verdict and "cannot say" not in verdict
    await office.do("decline", id=await office.send(office.threat(2)), reason="As before")
    assert "NO TSUNAMI THREAT HERE" not in await site_says(office, "cannot say")
    assert not json.loads((await rig.get("/alerts.geojson")).body)["messages"]

    await office.send(office.threat(3, final=True))  # The route does not take it.
    await site_says(office, "No tsunami alert in force for Fiji")


async def test_after_a_declined_change_the_site_does_not_deny_the_coast_that_it_added(office):
    await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat(places="FIJI")))
    await office.do("decline", id=await office.send(office.threat(2)), reason="Nothing new for us")
    await site_says(office, "may not be complete")
    assert (await office.verdict("?area=Tonga")).startswith("Follow official instructions")


async def test_a_test_waits_under_its_label_and_does_not_trouble_the_site(office):
    rig = await office.start(ONE, readers=COASTLESS)
    product = await office.send(alert(test=True))
    assert rig.alarms("approval")[0].message.startswith("TEST")
    assert "No tsunami alert" in await office.verdict()
    assert "(TEST - " in await office.do("approve", id=product)
    assert office.subjects(ANA)[0].startswith("TEST")


async def test_steps_begin_at_the_release_and_send_nothing_that_waits(office):
    steps = 'steps = [{ after_minutes = 2, channels = ["mail"] }]'
    rig = await office.start(duty=f"{ONE}\n{steps}")
    first = await office.send(office.threat())
    assert not rig.query(escalations.still_open)
    await office.do("approve", id=first)
    await office.send(office.threat(2, height="MORE THAN 3 METERS"))
    await rig.duties.escalator.advance(time.time() + 180)
    await rig.settled()
    assert [entry.product for entry in rig.deliveries(recipient=DUTY)] == [first, first]
    assert ["1 to 3 m" in subject for subject in office.subjects(DUTY)] == [True, True]


async def test_a_route_that_is_renamed_still_waits_and_one_that_is_freed_goes(office):
    rig = await office.start(ONE)
    await office.send(office.threat())
    rig.path.write_text(rig.path.read_text().replace('name = "public"', 'name = "island"'))
    await rig.act("reload")
    await until(lambda: [each.routes[0].name for each in office.waiting()] == ["island"])
    await rig.settled()
    assert not office.mails(ANA)
    rig.path.write_text(rig.path.read_text().replace(ONE, ""))
    await rig.act("reload")
    await until(lambda: office.mails(ANA))


async def test_a_fault_in_routing_neither_skips_the_wait_nor_loses_the_product(office, monkeypatch):
    await office.start(ONE)
    monkeypatch.setattr("gateway.routing.wording.summarise", lambda *_: 1 / 0)
    product = await office.send(office.threat())
    assert office.mails(DUTY) and not office.mails(ANA)
    await office.do("approve", id=product)
    assert len(office.mails(ANA)) == len(office.mails(DUTY)) == 1


@pytest.mark.parametrize(("line", "needed"), [('approvals = "two"', 1), ("aprovals = 2", 2)])
def test_a_mistake_in_the_key_does_not_open_the_route(office, line, needed):
    assert load_what_works(office.configure(line).path).config.routes[1].approvals == needed


async def test_a_wait_survives_a_kill_and_the_commands_and_the_report_show_it(office):
    rig = await office.configure(ONE).spawn()
    product = await rig.submit(office.threat())
    await rig.stop()
    await rig.spawn()
    listed, preview = await asyncio.gather(
        rig.run("waiting"), rig.run("approve", product, "--preview")
    )
    assert product in listed.out and "0 of 1" in listed.out
    assert "TSUNAMI THREAT: Fiji" in preview.out and not office.mails(ANA)
    assert "going out" in (await rig.run("approve", product)).out
    await until(lambda: office.mails(ANA))
    order = ("message", "evacuate", "--real")
    unconfirmed, unsure = await asyncio.gather(
        rig.run(*order), rig.run("retract", product, "--reason", "A slip")
    )
    assert "*** REAL ***" in unconfirmed.out and "add --confirm EVACUATE" in unconfirmed.err
    assert "SENT IN ERROR" in unsure.out and "add --yes" in unsure.err
    assert "Issued" in (await rig.run(*order, "--confirm", "EVACUATE")).out
    assert "Retracted" in (await rig.run("retract", product, "--reason", "A slip", "--yes")).out
    log, report = await asyncio.gather(rig.run("deliveries"), rig.run("report", product, "--event"))
    assert "approval wait" in log.out
    for said in ("Approved</b> by", "public: it was approved", "Issued</b> by", "Retracted</b> by"):
        assert said in report.out


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
async def test_two_nodes_release_a_product_once(office, tmp_path):
    rig = await office.start(f"{ONE}\nrelease_after_minutes = 5")
    (tmp_path / "other").mkdir()
    async with Rig(tmp_path / "other", rig.database) as other:
        text = rig.path.read_text().replace(rig.public[7:], other.public[7:])
        other.path.write_text(text.replace(rig.admin[7:], other.admin[7:]))
        for name in ("focal.csv", "public.csv"):
            (other.folder / name).write_text((rig.folder / name).read_text())
        await other.start()
        await office.send(office.threat())
        later = time.time() + 360
        await asyncio.gather(*(each.gateway.approvals.advance(later) for each in (rig, other)))
        await rig.settled()
        assert len(rig.deliveries(recipient=ANA)) == 1
        assert len([done for done in rig.query(alarms.actions) if "Released" in done.what]) == 1


async def test_check_warns_of_too_few_approvers_and_of_a_way_round_the_wait(office):
    users = users_table({"A": ["approve"], "B": ["approve"]}).replace(hash_for("B"), hash_for("A"))
    rig = office.configure(TWO, more=users + '[[routes]]\nname = "feed"\nchannels = ["news"]')
    said = (await rig.run("check")).out
    assert "the users A and B count as one person" in said
    assert "public needs 2 approvals, but" in said and 'feed sends over "news" without' in said


async def test_a_subscriber_waits_for_the_alert_and_its_change_but_not_for_its_end(office):
    route = f'[[routes]]\nchannels = ["mail"]\nlists = ["subscribers"]\n{ONE}'
    rig = await office.start(ONE, more=f'{route}\n[subscriptions]\nchannel = "mail"')
    reader = Subscriber("reader@example.org", (), ("threat",), "en")
    await rig.gateway.database.write(subscribers.confirm, reader, time.time())
    first = await office.send(office.threat())
    assert not office.mails(reader.address)
    await office.do("approve", id=first)
    await office.send(office.threat(2, height="MORE THAN 3 METERS"))
    await office.send(office.threat(3, final=True))
    assert [each[8:14] for each in office.subjects(reader.address)] == ["Threat", "Cancel"]


async def test_an_officer_who_has_left_the_list_does_not_wait_for_the_publics_approval(office):
    rig = await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat()))
    office.configure(ONE, contacts="name,email\nRelief officer,relief@example.org\n")
    await rig.act("reload")
    await office.send(office.threat(2, height="MORE THAN 3 METERS"))
    assert (len(office.mails(DUTY)), len(office.mails(ANA))) == (2, 1)


async def test_a_wait_the_audit_and_the_report_name_a_bulletin_by_the_home_coast(office):
    await office.start(ONE)
    places = "CHILE... JAPAN... PERU... SAMOA... TONGA AND FIJI"
    product = await office.send(office.threat(places=places))
    assert office.waiting()[0].subject.startswith("Tsunami Threat: Fiji, waves 1 to 3 m")
    assert office.rig.alarms("approval")[0].message.startswith("Tsunami Threat: Fiji")
    await office.do("approve", id=product)
    done = office.rig.query(audit.latest, 9, product)
    assert ["(Tsunami Threat: Fiji, waves" in each.what for each in done] == [True, True]
    report = office.rig.query(
        partial(product_report, whole_event=True, now=time.time()),
        product,
        Terms.of(office.rig.gateway.setup),
    )
    assert report.title.startswith("Event: Tsunami Threat: Fiji, waves")
