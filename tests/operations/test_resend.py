import csv
import io
import time
from datetime import UTC, datetime, timedelta

from gateway.operations.actions.resend import Resender
from gateway.store import outbox
from gateway.store.outbox import Audience, Target
from tests.rig import until
from tests.samples import alert

GUARD = "guard@example.org"


async def refusal(rig, **arguments):
    status, answer = await rig.call("POST", "/api/actions/resend", json=arguments)
    assert status == 400, answer
    return answer["error"]


async def failed_warning(rig, **options):
    rig.smtp.refusals[GUARD] = "550 5.1.1 No such mailbox"
    await rig.start()
    await rig.submit(alert(**options))
    await rig.settled()
    rig.smtp.refusals.clear()
    (entry,) = rig.deliveries(recipient=GUARD)
    assert entry.state == "failed"
    return entry


async def test_a_resend_is_a_new_row_with_a_new_key_and_is_on_the_record(rig):
    await rig.start()
    await rig.submit(alert())
    (first,) = await rig.settled(recipient=GUARD)
    assert "again for guard@example.org on mail" in (await rig.run("resend", first.id)).out
    old, new = await rig.settled(recipient=GUARD)
    assert (old, new.state) == (first, first.state)
    links = {mail.text for mail in rig.smtp.arrivals if mail.address == GUARD}
    assert len(links) == 2
    _, done = (await rig.run("audit", "--json")).lines
    assert done["what"].startswith(f"Queued {first.product}")


async def test_only_a_products_lost_deliveries_are_resent_and_only_once(rig):
    entry = await failed_warning(rig)
    before = len(rig.deliveries())
    await rig.act("resend", product=entry.product)
    assert [e.address for e in (await rig.settled())[before:]] == [GUARD]
    assert "no failed or expired" in await refusal(rig, product=entry.product)


async def test_a_warning_never_follows_its_cancellation_even_by_force(rig):
    entry = await failed_warning(rig)
    ended = await rig.submit(alert(None, ends="warning"))
    for wanted in ({"delivery": entry.id}, {"product": entry.product}):
        assert f"has since been given {ended}" in await refusal(rig, **wanted, force=True)
    (circuit,) = rig.deliveries(product=entry.product, channel="gts")
    assert ended in await refusal(rig, delivery=circuit.id)


async def test_a_cancellation_that_comes_while_it_is_planned_stops_it(rig, monkeypatch):
    entry, plan = await failed_warning(rig), Resender.plan

    async def overtaken(resender, action):
        planned = await plan(resender, action)
        await rig.submit(alert(None, ends="warning"))
        return planned

    monkeypatch.setattr(Resender, "plan", overtaken)
    assert "has since been given" in await refusal(rig, delivery=entry.id)
    assert len(rig.deliveries(product=entry.product, recipient=GUARD)) == 1


async def test_a_later_test_or_another_wmo_id_is_no_obstacle(rig):
    entry = await failed_warning(rig)
    await rig.submit(alert(test=True))
    await rig.submit(alert(wmo_id="WEAK51"))
    assert (await rig.act("resend", delivery=entry.id)).startswith("Queued")


async def test_a_stale_product_goes_only_by_force_and_does_not_expire_at_once(rig):
    await rig.start()
    _, held = await rig.post(alert(issued=datetime.now(UTC) - timedelta(hours=7)))
    await rig.act("release", id=held["id"])
    (entry,) = await rig.settled(recipient=GUARD)
    assert "stale, issued 7 h ago" in await refusal(rig, delivery=entry.id)
    assert "although it is stale" in (await rig.run("resend", entry.id, "--force")).out
    assert (await rig.settled(recipient=GUARD))[1].handed_over


async def test_what_is_queued_or_has_unsubscribed_or_is_unknown_is_refused(rig):
    await rig.start()
    await rig.act("pause", channel="mail")
    await until(lambda: rig.gateway.dispatcher.channels["mail"].sender.paused)
    product = await rig.gateway.product_cache.get(await rig.submit(alert()))
    assert "still has it queued" in await refusal(
        rig, delivery=rig.deliveries(channel="mail")[0].id
    )
    gone = Target("mail", "gone@example.org", audience=Audience.SUBSCRIBER)
    await rig.gateway.database.write(outbox.queue, product, [gone], time.time() - 10**6)
    await rig.settled(recipient="gone")
    assert "has unsubscribed" in await refusal(rig, product=product.id)
    assert "no delivery 999" in await refusal(rig, delivery=999)
    assert "name either" in await refusal(rig)


async def test_an_old_product_resent_by_voice_is_on_the_roll_call(rig):
    route = '[[routes]]\nchannels = ["voice"]\nlists = ["focal"]\n'
    rig.configure(
        '[channels.voice]\nadapter = "manual"', routes=route, contacts="name,phone\nA,1\n"
    )
    await rig.start()
    await rig.submit(alert())
    (entry,) = await rig.settled()
    for table in ("products", "deliveries"):
        sql = f"UPDATE {table} SET received = received - 86400"
        await rig.gateway.database.write(lambda tx, sql=sql: tx.execute(sql))
    assert not (await rig.call("GET", "/api/roll-calls"))[1]["roll_calls"]
    await rig.act("resend", delivery=entry.id)
    await rig.settled()
    assert (await rig.call("GET", "/api/roll-calls"))[1]["roll_calls"]


async def test_the_log_as_csv_holds_no_formula(rig):
    rig.configure(contacts=f'name,email\n"=1+1;@SUM(A1)",{GUARD}\n')
    await rig.start()
    await rig.submit(alert())
    await rig.settled()
    ran = await rig.run("deliveries", "--csv", "--channel", "mail")
    (row,) = csv.DictReader(io.StringIO(ran.out))
    assert (row["contact"], row["address"]) == ("'=1+1;'@SUM(A1)", GUARD)
    assert float(row["latency_ms"]) > 0
