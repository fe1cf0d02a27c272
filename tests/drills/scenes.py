"""Communication tests written straight into a store, with whatever history a report needs."""

from dataclasses import replace

from gateway.common.times import moment
from gateway.drills.report import commtest_report
from gateway.drills.terms import Terms
from gateway.products.product import Product
from gateway.store import acknowledgements, commtests, products, schema
from gateway.store.acknowledgements import Acknowledgement
from gateway.store.commtests import CommTest
from tests.drills.support import at
from tests.samples import alert, parsed

START = at("2099-01-06T22:30")
HOURS = 3600
TERMS = Terms(
    centre="Example Tsunami Centre",
    recipients=[],
    mock_channels=["mock", "mock-circuit"],
    voice_channels=["voice"],
    feed_channels=["news"],
    deadline_minutes=240,
    delivery_seconds=60,
    confirmed_percent=90,
    acknowledge_levels=["warning"],
    acknowledge_minutes=10,
)


class Sending:
    """One product. Times are given in seconds after its receipt."""

    def __init__(self, tx, started=START, text=None):
        self.tx, self.started = tx, started
        self.id = f"{moment(started):%Y%m%dT%H%MZ}-WEPA41-0123456789ab"
        bulletin = parsed(text or alert(test=True, issued=moment(started)))
        product = Product(id=self.id, event_id=self.id, bulletin=bulletin, received=started)
        products.add(
            tx, product, "spool a-test-whose-file-has-a-long-name.txt", products.next_number(tx)
        )

    def send(self, contact, channel="mail", state="sent", after=0.05, **columns):
        handed_over = state in ("sent", "delivered", "simulated")
        row = {
            "id": schema.count(self.tx, "deliveries"),
            "address": contact and f"{contact.lower().replace(' ', '.')}@example.org",
            "audience": "primary",
            "attachments": 0,
            "received": self.started,
            "committed": self.started,
            "handed_over": self.started + after if handed_over else None,
            "confirmed": self.started + after + 2 if state == "delivered" else None,
        }
        where = {"product": self.id, "channel": channel, "contact": contact, "state": state}
        self.tx.insert("deliveries", **row | where | columns)

    def reply(self, contact, channel="mail", after=300, via="link", **more):
        said = Acknowledgement(self.id, contact, channel, self.started + after, via, **more)
        acknowledgements.add(self.tx, said)


class Scene(Sending):
    """A communication test with four hours to run."""

    def __init__(self, tx, started=START, **terms):
        super().__init__(tx, started)
        self.deadline = started + 4 * HOURS
        kept = replace(TERMS, **terms).to_json()
        commtests.add(tx, CommTest(self.id, "quarterly", "PAAQ", started, self.deadline, kept))
        commtests.add_product(tx, self.id, self.id)

    @property
    def test(self):
        return commtests.of_product(self.tx, self.id)

    def close(self):
        commtests.update(self.tx, self.id, closed=self.deadline)
        return self.file()

    def file(self):
        report = commtest_report(
            self.tx, commtests.of_product(self.tx, self.test.id), self.deadline
        )
        commtests.update(self.tx, self.test.id, report=report.to_json())
        return report

    def report(self):
        return commtest_report(self.tx, self.test, self.deadline + HOURS)
