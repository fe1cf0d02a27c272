"""A gateway whose contacts each have an SMS number and a mailbox, and what they were told."""

import json

from gateway.config.load import load_setup

ROUTE = """
[channels.sms]
adapter = "sms"
[[routes]]
statuses = ["actual", "test"]
channels = ["mail", "sms", "gts", "news", "alerts"]
lists = ["focal"]
"""


class Audience:
    """Each contact is known by the text of their `areas`."""

    def __init__(self, rig, *areas, levels="", language="", **options):
        self.rig = rig
        self.numbers = {area: f"+120255501{n:02}" for n, area in enumerate(areas)}
        rows = (
            f"Desk {number[-2:]},{number[1:]}@example.org,{number},{area},{levels},{language}\n"
            for area, number in self.numbers.items()
        )
        contacts = "name,email,sms,areas,levels,language\n" + "".join(rows)
        rig.configure(**{"routes": ROUTE, "contacts": contacts} | options)

    @property
    def setup(self):
        return load_setup(self.rig.path)

    async def play(self, *texts):
        """The id of the last, once each in turn has gone out."""
        for text in texts:
            product_id = await self.rig.submit(text)
            await self.rig.settled()
        return product_id

    def texts(self, area):
        outbox = self.rig.folder / "state/sms-outbox.jsonl"
        sent = map(json.loads, outbox.read_text().splitlines() if outbox.exists() else ())
        return [each["text"] for each in sent if each["to"] == self.numbers[area]]

    def subjects(self, area):
        address = f"{self.numbers[area][1:]}@example.org"
        return [mail.subject for mail in self.rig.smtp.arrivals if mail.address == address]


def leading_level(text):
    """The alert with which an SMS or a subject begins, if it begins with one."""
    first, second, *_ = text.lower().replace(":", " ").split()
    alerts = ("warning", "advisory", "watch", "threat")
    return second if first == "tsunami" and second in alerts else None
