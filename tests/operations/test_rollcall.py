from tests.rig import until
from tests.samples import alert

NAWAS = '[channels.nawas]\nadapter = "manual"\ncaller = "the state warning point"'
ROUTE = '[[routes]]\nstatuses = ["actual", "test"]\nchannels = ["nawas"]\nlists = ["focal"]\n'
STATIONS = "name,phone\nCounty desk,Station 4\nCoast guard,+1 202 555 0143\n"


async def test_the_watchstander_reads_a_script_and_records_who_answered(rig):
    rig.configure(NAWAS, routes=ROUTE, contacts=STATIONS)
    await rig.start()
    await rig.submit(alert())
    county, guard = await rig.settled()
    assert "call the roll" in (await until(lambda: rig.alarms("channel")))[0].message
    shown = (await rig.run("rollcall", "show")).out
    for expected in ("This is the state warning point", "Tsunami Warning: Oregon", "Station 4"):
        assert expected in shown

    await rig.run("rollcall", "answer", county.id, "--at", "2m")
    await rig.act("roll-call", delivery=guard.id, answered=False)
    county, guard = rig.deliveries()
    assert (county.state, guard.state, guard.detail) == ("acknowledged", "failed", "no answer")
    assert county.acknowledged < county.received
    assert (await rig.call("GET", "/api/roll-calls"))[1] == {"roll_calls": []}
    assert not rig.alarms("channel")
    assert "failed: no answer" in (await until(lambda: rig.alarms("undelivered")))[0].message


async def test_the_script_of_a_test_says_so_first(rig):
    rig.configure(NAWAS, routes=ROUTE, contacts=STATIONS)
    await rig.start()
    await rig.submit(alert(test=True))
    await rig.settled()
    (call,) = (await rig.call("GET", "/api/roll-calls"))[1]["roll_calls"]
    assert call["script"].startswith("TEST, TEST, TEST. This is not an actual alert.")


async def test_only_a_voice_call_can_be_answered(rig):
    await rig.start()
    await rig.submit(alert())
    entry, *_ = await rig.settled()
    status, answer = await rig.call("POST", "/api/actions/roll-call", json={"delivery": entry.id})
    assert (status, "on no roll call" in answer["error"]) == (400, True)
