from datetime import UTC, datetime, timedelta

from gateway.drills.exercises import control
from gateway.drills.exercises.scenario import Scenario
from gateway.store import exercises
from tests.drills.support import at, with_operators
from tests.samples import alert

ISSUED = datetime(2019, 3, 14, 23, 5, tzinfo=UTC)
START = at("2040-01-31T23:50")
DUMMY = """WEPA41 PAAQ 142300
TSUWCA

TEST...TSUNAMI EXERCISE MESSAGE NUMBER 1...TEST
Sample Warning Centre
2300 UTC Thu Mar 14 2019

...THIS BEGINS THE EXERCISE...

Open your handbook.

$$
"""
TEXTS = {
    5: alert(issued=ISSUED),
    35: alert("advisory", ends="warning", issued=ISSUED + timedelta(minutes=30)),
    95: alert(None, ends="advisory", issued=ISSUED + timedelta(minutes=90)),
}


def with_players(rig, more="", **options):
    for name in ("north", "south"):
        (rig.folder / f"{name}.csv").write_text(f"name,email\nDesk {name},{name}@example.org\n")
        more += f'\n[lists.{name}]\nfile = "{name}.csv"\n'
    with_operators(rig, more, **options)
    return rig


def scenario(name="wave", **changes):
    timeline = [{"minutes": minutes, "text": text} for minutes, text in TEXTS.items()]
    usual = {"name": name, "lists": ["north"], "opening": [{"text": DUMMY}], "timeline": timeline}
    return usual | changes


def folder_of(path, *texts):
    path.mkdir()
    for number, text in enumerate(texts):
        (path / f"{9 - number}.txt").write_text(text)
    return path


async def begin(rig, name="wave", now=START, speed=1, **changes):
    return await rig.gateway.exercises.start(Scenario(**scenario(name, **changes)), speed, now)


async def play_at(rig, *minutes):
    for minute in minutes:
        await rig.duties.player.play(START + 60 * minute)


def state_of(rig, name="wave"):
    return rig.query(control.find, name)


def played(rig, name="wave"):
    return rig.query(exercises.product_ids, state_of(rig, name))


def mail_to(rig, who):
    return [mail for mail in rig.smtp.arrivals if mail.address == f"{who}@example.org"]
