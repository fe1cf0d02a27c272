import pytest

from tests.rig import until
from tests.samples import alert


async def status(rig):
    return (await rig.call("GET", "/api/status"))[1]


@pytest.mark.both_stores
async def test_clearing_an_alarm_does_not_make_all_well_while_its_cause_lasts(rig):
    await rig.gts.close()
    await rig.start()
    assert (await status(rig))["well"]
    await rig.submit(alert())
    await until(lambda: rig.alarms("channel-down"))
    await rig.act("clear-alarms")
    now = await status(rig)
    assert not now["well"]
    assert now["problems"][0]["message"] == "channel gts is down, with 1 queued"
    await until(lambda: rig.alarms("channel-down"))  # so that other nodes see it too


async def test_clearing_an_alarm_about_something_past_makes_all_well(rig):
    await rig.start()
    await rig.post("not a bulletin")
    assert not (await status(rig))["well"]
    await rig.act("clear-alarms")
    assert (await status(rig))["well"]


async def test_all_is_not_well_if_no_route_takes_a_warning(rig):
    rig.configure(routes='[[routes]]\nstatuses = ["test"]\nchannels = ["news"]')
    await rig.start()
    assert [problem["about"] for problem in (await status(rig))["problems"]] == ["routes"]
