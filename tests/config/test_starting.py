"""The daemon starts with what works, and takes in the rest when it is fixed."""

import asyncio
import signal
import socket
import sys

import pytest

from gateway.common.errors import ConfigError, GatewayError
from gateway.config.load import load_setup, load_what_works
from tests.rig import ROUTES, until
from tests.samples import alert

EVERYONE = ["guard@example.org", "point@example.org"]


async def status(rig):
    return (await rig.call("GET", "/api/status"))[1]


async def becomes_well(rig):
    async def is_well():
        return (await status(rig))["well"]

    await until(is_well)


async def mailed(rig):
    return sorted(mail.address for mail in await rig.smtp.wait_for(2))


async def test_many_mistakes_at_once_stop_nothing_else_and_each_is_named(rig):
    rig.configure(
        """
        [lists.press]
        file = "press.csv"
        [channels.siren]
        adapter = "not-installed"
        [channels.signed]
        adapter = "cap"
        signing_key = "lost.pem"
        [sources.wire]
        adapter = "socket"
        prot = 1
        [cap]
        templates = "lost-templates"
        [operators]
        channels = ["pager"]
        [[routes]]
        channels = ["siren", "signed", "telex", "mail"]
        lists = ["press", "nobody"]
        """,
        gateway='home = "Saint Lusia"\ntimezone = "Mars/Olympus"',
    )
    await rig.start()
    await rig.submit(alert())
    assert await mailed(rig) == EVERYONE
    assert [entry.state for entry in await rig.settled(channel="signed")] != ["failed"]
    ran, checked = await asyncio.gather(rig.run("status", "--json"), rig.run("check"))
    assert (ran.code, checked.code) == (1, 1)
    assert "channel siren is down, with 0 queued" in ran.lines[0]["problems"]
    said = " ".join(alarm["message"] for alarm in ran.lines[0]["alarms"])
    causes = "press.csv not-installed lost.pem prot lost-templates pager telex nobody Lusia Olympus"
    assert [cause for cause in causes.split() if cause not in said] == []
    rig.configure()
    await rig.act("reload")
    await becomes_well(rig)


@pytest.mark.parametrize("key", ['prot = "25"', 'helo_name = "${NO_SUCH_VARIABLE}"'])
async def test_a_broken_channel_keeps_its_deliveries_until_it_is_mended(rig, key):
    rig.configure(mail=key)
    await rig.start()
    await rig.submit(alert())
    await rig.gts.wait_for(1)
    await rig.act("clear-alarms")
    now = await status(rig)
    assert now["problems"][0]["message"] == "channel mail is down, with 2 queued"
    assert "Still to be fixed" in await rig.act("reload")
    rig.configure()
    await rig.act("reload")
    assert await mailed(rig) == EVERYONE
    await becomes_well(rig)


async def test_a_channel_whose_adapter_has_gone_still_queues_for_its_addresses(rig):
    await rig.start()
    await rig.stop()
    rig.path.write_text(rig.path.read_text().replace('"email"', '"uninstalled"'))
    await rig.start()
    await rig.submit(alert())
    await rig.stop()
    rig.configure()
    await rig.start()
    assert await mailed(rig) == EVERYONE
    await becomes_well(rig)


async def test_a_secret_a_port_and_a_spool_are_taken_up_without_a_reload(rig):
    rig.path.write_text(rig.path.read_text().replace("alerts@", "${file:secret}@"))
    rig.spool.write_text("a file is in the folder's place")
    with socket.create_server(("127.0.0.1", int(rig.public.rpartition(":")[2]))):
        await rig.start()
        await rig.submit(alert())
        await rig.gts.wait_for(1)
        subjects = {alarm["subject"] for alarm in (await status(rig))["alarms"]}
        assert subjects == {"channels.mail", "public listener", "spool"}
    (rig.folder / "secret").write_text("hunter2")
    rig.spool.unlink()
    assert await mailed(rig) == EVERYONE
    await becomes_well(rig)
    assert (await rig.get("/")).status == 200
    for copy in (rig.folder / "state/last-good").iterdir():
        assert "hunter2" not in copy.read_text()


async def test_the_admin_port_is_vital_only_if_it_is_the_sole_way_in(rig):
    with socket.create_server(("127.0.0.1", int(rig.admin.rpartition(":")[2]))):
        await rig.start()
        (rig.spool / "warning.txt").write_text(alert())
        assert await mailed(rig) == EVERYONE
        await rig.stop()
        rig.path.write_text(rig.path.read_text().replace('spool = "spool"', ""))
        with pytest.raises(GatewayError, match="admin: cannot listen"):
            await rig.start()


@pytest.mark.parametrize(
    "line",
    [
        'areas = ["Hawaii", "Oregan"]',
        'area = ["Hawaii"]',
        'areas = ["${NO_SUCH_VARIABLE}"]',
        'levels = ["watch", "warnnig"]',
        'products = ["WEHW40", "WE PA"]',
        'offices = "PHEB"',
        'languages = ["english"]',
        'statuses = ["test", "actaul"]',
        "statuses = []",
    ],
)
def test_a_mistake_in_a_filter_widens_its_route(rig, line):
    rig.configure(routes=f'[[routes]]\nchannels = ["news"]\n{line}')
    with pytest.raises(ConfigError):
        load_setup(rig.path)
    (route,) = load_what_works(rig.path).router.routes
    wanted = route.settings
    assert not any((*route.filter, wanted.products, wanted.offices, wanted.languages))
    assert ("actual" in wanted.statuses, route.areas_are_unknown) == (True, "area" in line)


@pytest.mark.parametrize(
    "text",
    [
        "[[routes]]\nchanels = ['news']",
        "[[routes]]\nchannels = [1]",
        "[[routes]]\nchannels = 'mail'\nlists = 'focal'",
        "[lists.more]\nfiel = 'x.csv'",
        "[lists]\nmore = 3",
        "[channels.'a b']\nadapter = 'feed'",
        "[channels]\nodd = 3",
        "[commtest.schedules.weekly]\ntime = 'noon'",
        "[subscriptions]\nchannel = 'gts'",
        "[subscriptions]",
        "[http.users]\ndesk = 'plain'",
        "[cap]\nsender = 'two words'",
        "[operators]\nheartbeat_url = 'monitor'",
        "[unheard-of]\nkey = 1",
    ],
)
def test_a_mistake_elsewhere_leaves_the_good_route_as_it_was(rig, text):
    good = load_setup(rig.path).router.routes[0]
    rig.configure(text)
    setup = load_what_works(rig.path)
    assert setup.faults and setup.router.routes[0] == good


def test_a_mistake_in_the_retention_deletes_nothing(rig):
    rig.configure(gateway="retention_day = 4000")
    assert load_what_works(rig.path).config.gateway.retention_days == 0


@pytest.mark.parametrize(
    "keys",
    [
        {"gateway": 'state_dir = "${NO_SUCH_VARIABLE}"'},
        {"gateway": 'databse = "postgresql://db"'},
        {"routes": ROUTES.replace("[[routes]]", "[[route]]")},
    ],
)
def test_the_daemon_does_not_start_on_a_doubtful_store_or_with_no_route_left(rig, keys):
    rig.configure(**keys)
    with pytest.raises(ConfigError):
        load_what_works(rig.path)


@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", "> >(true)"])
async def test_the_daemon_runs_without_anywhere_to_log(rig, redirection):
    script = f'exec "$0" -m gateway run --config "$1" {redirection}'
    rig.process = await asyncio.create_subprocess_exec(
        "bash", "-c", script, sys.executable, rig.path
    )
    await until(rig.spool.exists, 60)
    await rig.submit(alert())
    assert await mailed(rig) == EVERYONE
    await rig.stop(signal.SIGTERM)
    assert rig.process.returncode == 0
    assert (rig.folder / "state/lock").read_text() == str(rig.process.pid)


async def test_channels_that_need_a_missing_signature_wait_for_it(rig):
    rig.configure(
        """
        [channels.ipaws]
        adapter = "cap"
        profile = "ipaws"
        signing_key = "lost.pem"
        [channels.hook]
        adapter = "webhook"
        format = "cap"
        profile = "ipaws"
        signing_key = "lost.pem"
        [[routes]]
        channels = ["ipaws"]
        """
    )
    await rig.start()
    await rig.submit(alert())
    assert await mailed(rig) == EVERYONE
    down = {c["name"]: c["queued"] for c in (await status(rig))["channels"] if c["state"] == "down"}
    assert down == {"ipaws": 1, "hook": 0}
    assert (await rig.get("/")).status == 200
