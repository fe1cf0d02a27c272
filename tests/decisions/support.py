"""An island's office: duty officers who get everything at once, and a public that may wait."""

import time
from datetime import UTC, datetime

from gateway.common.rights import Actor, Right
from gateway.operations.actions import ACTIONS
from gateway.operations.calls import unacknowledged
from gateway.operations.waiting import waiting
from tests.rig import sms_table
from tests.site.bulletins import read_page, threat, words

DUTY, ANA, BEN = "duty@example.org", "ana@example.org", "ben@example.org"
DUTY_PHONE, ANA_PHONE, BEN_PHONE = "+18085550100", "+18085550101", "+18085550102"
OFFICERS = f"name,email,sms\nDuty officer,{DUTY},{DUTY_PHONE}\n"
PUBLIC = f"""\
name,email,sms,areas,language
Reader one,{ANA},{ANA_PHONE},,
Reader two,{BEN},{BEN_PHONE},Tonga,es
"""
TABLES = """
[lists.public]
file = "public.csv"
primary = false
"""
ROUTES = """
[[routes]]
name = "duty"
statuses = ["actual", "test", "exercise"]
channels = ["mail", "sms", "gts"]
lists = ["focal"]
{duty}
[[routes]]
name = "public"
statuses = ["actual", "test", "exercise"]
channels = ["mail", "sms", "news", "alerts"]
lists = ["public"]
{public}
"""


class Office:
    def __init__(self, rig, sms):
        self.rig, self.sms, self.now = rig, sms, datetime.now(UTC)

    def configure(self, public="", *, duty="", more="", readers=PUBLIC, **keys):
        (self.rig.folder / "public.csv").write_text(readers)
        self.rig.configure(
            TABLES + sms_table(self.sms.port) + more,
            routes=ROUTES.format(duty=duty, public=public),
            contacts=keys.pop("contacts", OFFICERS),
            gateway='name = "Island NEMO"\nhome = "Fiji"',
            **keys,
        )
        return self.rig

    async def start(self, *arguments, **keys):
        return await self.configure(*arguments, **keys).start()

    def threat(self, number=1, places="FIJI AND TONGA", height="1 TO 3 METERS", **keys):
        """The messages of one event, a minute apart."""
        return threat(self.now, {height: places}, number=number, ago=10 - number, **keys)

    async def send(self, text):
        product = await self.rig.submit(text)
        await self.rig.settled()
        return product

    def action(self, name, person, **arguments):
        actor = Actor(
            person or "root", "password" if person else "command", frozenset(Right), person
        )
        return ACTIONS[name](**arguments).by(actor)

    async def do(self, name, person="Director", *, settle=True, **arguments):
        action = self.action(name, person, **arguments)
        said = await self.rig.gateway.actions.perform(action, action.actor)
        if settle:
            await self.rig.settled()
        return said

    async def preview(self, name, **arguments):
        action = self.action(name, "Director", **arguments)
        return await action.preview(self.rig.gateway.actions.part_for(action))

    async def after(self, minutes):
        await self.rig.gateway.approvals.advance(time.time() + 60 * minutes)
        await self.rig.settled()

    def waiting(self):
        gateway = self.rig.gateway
        history = self.rig.query(gateway.alerts.history)
        return self.rig.query(waiting, gateway.setup, gateway.product_cache, history, time.time())

    def calls(self):
        history = self.rig.query(self.rig.gateway.alerts.history)
        return self.rig.query(unacknowledged, history, self.rig.gateway.setup, time.time())

    def mails(self, address):
        return [mail for mail in self.rig.smtp.arrivals if mail.address == address]

    def subjects(self, address):
        return [mail.subject for mail in self.mails(address)]

    def texts(self, number):
        return [message.text for message in self.sms.arrivals if message.address == number]

    async def verdict(self, query=""):
        return words(await read_page(self.rig, f"/{query}"), "//*[@id='verdict']")
