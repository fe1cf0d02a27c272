import pytest

from gateway.common.errors import ConfigError
from gateway.common.times import iso, moment
from gateway.config.drills import Schedule
from gateway.config.load import load_setup
from gateway.drills.schedule import next_time
from gateway.store import bookmarks, commtests
from tests.drills.support import at
from tests.samples import alert, parsed


@pytest.fixture(autouse=True)
def no_real_clock(monkeypatch):
    monkeypatch.setattr("gateway.runtime.duties.Duties.start", lambda *_: None)


async def run_until(rig, start, end):
    """Let the schedules sleep for as long as they ask, from one time to another."""
    now = at(start)
    while now < at(end):
        now += await rig.duties.scheduler.run(now)


def started(rig):
    return [(iso(test.started), test.origin) for test in rig.query(commtests.every)]


@pytest.mark.both_stores
async def test_a_year_of_quarters_with_the_daemon_down_across_one(rig):
    await rig.start()
    await run_until(rig, "2099-01-01", "2099-05-01")
    await rig.stop()
    for _ in range(2):
        await rig.start()
        await run_until(rig, "2099-08-15T09:00", "2099-08-16")
        await rig.stop()
    await rig.start()
    await run_until(rig, "2099-08-16", "2100-01-01")
    assert [time for time, _ in started(rig)] == [
        "2099-01-06T22:30:00Z",
        "2099-04-07T22:30:00Z",
        "2099-08-15T09:00:00Z",
        "2099-10-06T22:30:00Z",
    ]


@pytest.mark.both_stores
async def test_named_schedules_missed_many_times_give_one_test(rig):
    rig.configure("""
        [commtest.schedules]
        pacific = { day = "1st tue", time = "22:30" }
        caribbean = { day = "1st thu", time = "11:30", timezone = "America/Puerto_Rico" }
    """)
    await rig.start()
    await run_until(rig, "2099-01-01", "2099-01-31")
    await run_until(rig, "2099-06-20", "2099-06-21")
    assert started(rig) == [
        ("2099-01-01T15:30:00Z", "caribbean"),
        ("2099-01-06T22:30:00Z", "pacific"),
        ("2099-06-20T00:00:00Z", "pacific, caribbean"),
    ]


@pytest.mark.both_stores
async def test_a_test_is_put_off_with_a_record_until_the_alert_has_lapsed(rig):
    await rig.start()
    gateway, issued = rig.gateway, at("2099-01-06T22:00")
    warning = gateway.product_cache.make(parsed(alert(issued=moment(issued))), issued)
    await gateway.database.write(gateway.intake.commit, warning, "a test")
    await run_until(rig, "2099-01-01", "2099-01-09")
    (postponement,) = rig.query(commtests.postponements)
    assert (iso(postponement.due), "Warning" in postponement.reason) == (
        "2099-01-06T22:30:00Z",
        True,
    )
    # It expires at midnight with no word, and is then uncertain for a day.
    assert started(rig) == [("2099-01-08T00:00:00Z", "quarterly")]


@pytest.mark.both_stores
async def test_a_test_that_no_route_takes_alarms_and_stays_due(rig):
    rig.configure(routes='[[routes]]\nchannels = ["gts"]')
    await rig.start()
    await run_until(rig, "2099-01-01", "2099-01-06T22:40")
    (alarm,) = rig.alarms("commtest")
    assert ("no route takes the test" in alarm.message, started(rig)) == (True, [])
    assert rig.query(bookmarks.get, "schedule quarterly") == at("2099-01-01")


@pytest.mark.parametrize(
    ("zone", "day", "time", "due"),
    [
        ("America/Anchorage", "2024-11-03", "01:30", "2024-11-03T09:30:00Z"),
        ("America/Anchorage", "2024-11-03", "01:00", "2024-11-03T09:00:00Z"),
        ("America/Anchorage", "2024-03-10", "02:30", "2024-03-10T11:30:00Z"),
        ("America/Santiago", "2024-04-06", "23:30", "2024-04-07T02:30:00Z"),
        ("America/Santiago", "2024-09-08", "00:00", "2024-09-08T04:00:00Z"),
        ("Australia/Lord_Howe", "2024-04-07", "01:45", "2024-04-06T14:45:00Z"),
        ("Pacific/Pago_Pago", "2024-06-01", "23:59", "2024-06-02T10:59:00Z"),
    ],
)
def test_a_time_that_the_clocks_repeat_or_skip_is_due_once(zone, day, time, due):
    schedule = Schedule(month=day[5:7], day=day[8:], time=time, timezone=zone)
    first = next_time(schedule, at("2024-01-01"))
    assert iso(first) == due
    for minutes in (0, 1, 15, 29, 45, 59, 61):
        assert next_time(schedule, first - 60 * minutes - 0.5) == first
        assert iso(next_time(schedule, first + 60 * minutes)).startswith("2025")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('day_of_week = "2", time = "10:00"', "as a name"),
        ('day = "6th tue", time = "10:00"', "6th tue"),
        ('day = "1", time = "25:00"', "25"),
        ('day = "1", time = "10:00", timezone = "Atlantis"', "no timezone"),
    ],
)
async def test_a_bad_schedule_is_named(rig, keys, complaint):
    rig.configure(f"[commtest.schedules]\nmine = {{ {keys} }}")
    with pytest.raises(ConfigError, match=f"commtest.schedules.mine: .*{complaint}"):
        load_setup(rig.path)
