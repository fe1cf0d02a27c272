import time

from gateway.operations.calls import unacknowledged
from gateway.store import escalations
from tests.rig import sms_table

ANA, BEN, CHO = "+18085550101", "+18085550102", "+18085550103"
CONTACTS = f"""\
name,email,sms,areas,deputy
Ana,ana@example.org,{ANA},Oregon,Ben
"""
DEPUTIES = f"""\
name,email,sms,areas,deputy,language
Ben,ben@example.org,{BEN},Hawaii,Cho,
Cho,cho@example.org,{CHO},,,es
"""
STEPS = """
{ after_minutes = 2, channels = ["sms"] },
{ after_minutes = 5, to = "deputy", channels = ["mail", "sms"] },
{ after_minutes = 8, to = "watchstander" },
"""
TABLES = """
[lists.deputies]
file = "deputies.csv"
"""


def with_steps(
    rig, steps=STEPS, *, port=9, contacts=CONTACTS, deputies=DEPUTIES, route="", more="", **keys
):
    (rig.folder / "deputies.csv").write_text(deputies)
    routes = f"""
[[routes]]
name = "duty"
statuses = ["actual", "test", "exercise"]
channels = ["mail"]
lists = ["focal"]
steps = [{steps}]
{route}
"""
    rig.configure(TABLES + sms_table(port) + more, routes=routes, contacts=contacts, **keys)


class Desk:
    """A gateway with steps, whose clock a test can put forward."""

    def __init__(self, rig, sms):
        self.rig, self.sms = rig, sms

    async def start(self, *steps, **options):
        with_steps(self.rig, *steps, port=self.sms.port, **options)
        await self.rig.start()
        return self.rig

    async def at(self, minutes):
        """Do what is due so many minutes from now, and do not wait for it to be sent."""
        await self.rig.gateway.recorder.flush()
        await self.rig.duties.escalator.advance(time.time() + 60 * minutes)

    async def after(self, minutes):
        await self.rig.settled()
        await self.at(minutes)
        await self.rig.settled()

    def mails(self, who):
        return [mail for mail in self.rig.smtp.arrivals if mail.address == f"{who}@example.org"]

    def texts(self, number):
        return [message.text for message in self.sms.arrivals if message.address == number]

    def escalations(self):
        return self.rig.query(escalations.still_open)

    def states(self):
        return [each.state for each in self.escalations()]

    def calls(self):
        history = self.rig.query(self.rig.gateway.alerts.history)
        return self.rig.query(unacknowledged, history, self.rig.gateway.setup, time.time())
