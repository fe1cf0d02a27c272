"""A communication test from start to close, whether the gateway or the generator issued it."""

from dataclasses import dataclass, replace

from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.config.setup import LiveConfig, Setup
from gateway.delivery.recorder import Recorder
from gateway.drills.commtest_text import commtest_bulletins
from gateway.drills.guard import reason_to_wait
from gateway.drills.reminders import remind
from gateway.drills.terms import Terms
from gateway.intake.accept import Intake
from gateway.products.product import Product
from gateway.routing.filters import EVERYONE
from gateway.store import Database, Transaction, bookmarks, commtests, log, products, schema
from gateway.store.cache import ProductCache
from gateway.store.commtests import CommTest
from gateway.store.outbox import Audience
from gateway.store.tracker import AlertTracker

_GENERATOR = "generator"
_OWN_SOURCES = ("commtest", "channel test", "office")


@dataclass(frozen=True)
class CommTests:
    """CommTests starts communication tests, reminds those who stay silent, and closes each test."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    alerts: AlertTracker
    intake: Intake
    recorder: Recorder

    def start(self, tx: Transaction, origin: str, now: float, who: str = "") -> CommTest:
        """Issue a test through the same intake, routes and adapters as a real bulletin."""
        setup = self.live.setup
        bulletins = commtest_bulletins(setup, moment(now), schema.count(tx, "commtests"))
        issued = [self.product_cache.make(bulletin, now) for bulletin in bulletins]
        test = _open(tx, setup, issued[0], origin, _primary_recipients(setup), who)
        for product in issued:
            commtests.add_product(tx, test.id, product.id)
            self.intake.commit(tx, product, "commtest", area_levels=EVERYONE)
        return test

    async def start_now(self, now: float, who: str = "") -> CommTest:
        """Start a test on the operator's word, unless an actual alert is in force."""

        def attempt(tx: Transaction) -> CommTest | str:
            if reason := reason_to_wait(tx, self.alerts.history(tx), now):
                commtests.postpone(tx, "operator", now, reason)
                return reason
            return self.start(tx, "operator", now, who)

        if isinstance(result := await self.database.write(attempt), str):
            raise GatewayError(f"the test is put off: {result}; run it again once that has ended")
        return result

    async def headings(self, test: CommTest) -> list[str]:
        """The heading of each of its bulletins, with the AWIPS id if it has one."""
        ids = await self.database.read(commtests.product_ids, test.id)
        bulletins = (product.bulletin for product in await self.product_cache.get_all(ids))
        return [
            each.heading + (f" ({each.awips_id})" if each.awips_id else "") for each in bulletins
        ]

    async def still_open(self) -> list[CommTest]:
        return await self.database.read(commtests.still_open)

    async def close_latest(self, now: float) -> CommTest:
        """Close the latest open test before its deadline."""
        await self.adopt()
        if not (tests := await self.still_open()):
            raise GatewayError("no communication test is open")
        await self.recorder.flush()
        await self.database.write(_close, tests[-1].id, now)
        return tests[-1]

    async def adopt(self) -> None:
        """Open a test for each test product from outside that went to a primary recipient."""
        if await self.database.read(_unseen_tests):
            await self.database.write(self._adopt)

    async def follow_up(self, now: float) -> float | None:
        """Remind and close what is due, and return the seconds until more is."""
        pause = 60 * self.live.setup.config.commtest.remind_minutes
        times = []
        for test in await self.still_open():
            if now >= test.deadline:
                await self.database.write(_close, test.id, now)
                continue
            times.append(test.deadline)
            if test.reminded is None and now < test.started + pause:
                times.append(test.started + pause)
            elif test.reminded is None:
                await self.database.write(self._remind, test.id, now)
        return min(times) - now if times else None

    def _remind(self, tx: Transaction, test_id: str, now: float) -> None:
        test = commtests.of_product(tx, test_id)
        if test and test.reminded is None and not reason_to_wait(tx, self.alerts.history(tx), now):
            remind(tx, self.live.setup.router, test, now)
            commtests.update(tx, test.id, reminded=now)

    def _adopt(self, tx: Transaction) -> None:
        for product_id, number, source in _unseen_tests(tx):
            bookmarks.put(tx, "tests adopted", number)
            product = None if source in _OWN_SOURCES else self.product_cache.load(tx, product_id)
            if product and (test := _test_for(tx, self.live.setup, product)):
                commtests.add_product(tx, test.id, product.id)


def _close(tx: Transaction, test_id: str, now: float) -> None:
    test = commtests.of_product(tx, test_id)
    if test and test.closed is None:
        commtests.update(tx, test.id, closed=now, deadline=min(now, test.deadline))


def _open(
    tx: Transaction, setup: Setup, first: Product, origin: str, recipients: list[str], who: str = ""
) -> CommTest:
    deadline = first.received + 60 * setup.config.commtest.deadline_minutes
    terms = replace(Terms.of(setup, recipients), started_by=who).to_json()
    test = CommTest(first.id, origin, first.bulletin.office, first.received, deadline, terms)
    commtests.add(tx, test)
    return test


def _primary_recipients(setup: Setup) -> list[str]:
    """Of every route, so that a report shows those whom no test can reach."""
    lists = (name for route in setup.config.routes for name in route.lists)
    return [contact.name for contact in setup.router.primary_contacts(lists)]


def _without_a_path(setup: Setup) -> list[str]:
    """The primary recipients who have no address on any channel of their routes."""
    router = setup.router
    served = {
        contact.name
        for route in setup.config.routes
        for contact in router.primary_contacts(route.lists)
        for column, _ in contact.addresses
        if column in (router.address_columns[channel] for channel in route.channels)
    }
    served.update(router.stations.values())
    return [name for name in _primary_recipients(setup) if name not in served]


def _unseen_tests(tx: Transaction) -> list[tuple[str, int, str]]:
    return products.after(tx, int(bookmarks.get(tx, "tests adopted") or 0), Status.TEST)


def _test_for(tx: Transaction, setup: Setup, product: Product) -> CommTest | None:
    for test in commtests.still_open(tx):
        recent = product.received - test.started < commtests.ONE_TEST_SECONDS
        if recent and (test.origin, test.office) == (_GENERATOR, product.bulletin.office):
            return test
    sent = log.every(tx, log.Search(product=product.id, audience=Audience.PRIMARY))
    terms = Terms.of(setup)
    routed = (entry for entry in sent if entry.contact and not entry.step)
    recipients = [name for entry in routed for name in sorted(terms.reached_by(entry))]
    if not recipients:
        return None
    return _open(tx, setup, product, _GENERATOR, [*recipients, *_without_a_path(setup)])
