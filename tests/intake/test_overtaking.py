"""The urgent goes first, an end never overtakes its alert, and a fault of ours stops nothing."""

import pytest

from tests.rig import until
from tests.samples import alert, information

PUBLIC = '[lists.public]\nfile = "public.csv"\nprimary = false'
ROUTE = '[[routes]]\nchannels = ["mail"]\nlists = ["focal", "public"]\n'


def with_public(rig, count, areas="", **options):
    rows = "".join(f"reader{n}@example.org,{areas}\n" for n in range(count))
    (rig.folder / "public.csv").write_text(f"email,areas\n{rows}")
    rig.configure(PUBLIC, routes=ROUTE, **options)


async def test_a_warning_to_the_public_does_not_wait_for_a_statement(rig, monkeypatch):
    monkeypatch.setattr("gateway.intake.public.PAGE", 20)
    with_public(rig, 3000)
    await rig.start()
    statement, warning = await rig.gateway.intake.take(
        f"\x01{information()}\x03\x01{alert()}\x03".encode(), "api"
    )
    await rig.smtp.wait_for(300)
    public = [mail.subject for mail in rig.smtp.arrivals if mail.address.startswith("reader")]
    assert sum("Information" in subject for subject in public) <= 32  # those already under way
    assert statement.state == warning.state == "accepted"


@pytest.mark.parametrize("restart", [False, True])
async def test_a_warning_queued_on_a_renamed_channel_never_follows_its_end(rig, restart):
    rig.configure(contacts="email,levels\npoint@example.org,warning\n")
    rig.smtp.behaviour = "refuse"
    await rig.start()
    warning = await rig.submit(alert())
    original = rig.path.read_text()

    async def change_to(text):
        rig.path.write_text(text)
        if restart:
            await rig.stop()
        await (rig.start() if restart else rig.gateway.reloader.reload())

    await change_to(original.replace("channels.mail", "channels.post").replace('"mail"', '"post"'))
    await rig.submit(alert(None, ends="warning"))
    rig.smtp.behaviour = "accept"
    await rig.settled(channel="post")
    await change_to(original)
    (old,) = await rig.settled(product=warning, channel="mail")
    assert old.state == "superseded"
    assert [mail.subject for mail in rig.smtp.arrivals] == ["Tsunami Cancellation: Oregon"]


@pytest.mark.parametrize(
    ("broken", "area"),
    [
        ("gateway.routing.filters.Filter.matches", "Peru"),
        ("gateway.routing.wording.summarise", "Oregon"),
        ("gateway.alerts.history.History.add", "Oregon"),
    ],
)
async def test_after_a_fault_in_routing_a_warning_goes_to_all_it_might_concern(
    rig, monkeypatch, broken, area
):
    with_public(rig, 2, area, contacts=f"email,areas\npoint@example.org,{area}\n")
    await rig.start()
    with monkeypatch.context() as patch:
        patch.setattr(broken, lambda *_: 1 / 0)
        await rig.submit(alert())
        await rig.settled()
    assert [mail.subject for mail in rig.smtp.arrivals] == ["Tsunami Warning: Oregon"] * 3
    assert "ZeroDivisionError" in (await until(lambda: rig.alarms("internal")))[0].message
    await rig.submit(alert(None, ends="warning"))
    assert len(await rig.smtp.wait_for(6)) == 6
