"""What is known of each contact: their paths, their last test, and what they would get."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches

from gateway.common.errors import GatewayError
from gateway.common.text import squeeze
from gateway.config.absences import Remark, office_day, office_zone, remarks, with_absences
from gateway.config.setup import Setup
from gateway.drills.report import Report, commtest_report
from gateway.drills.report.model import Recipient, RecipientResult
from gateway.drills.report.paths import printable
from gateway.routing.contacts import Contact
from gateway.routing.prospects import Gets, Misses, Prospects, Rows
from gateway.routing.router import ContactList, Router
from gateway.routing.uncalled import ADVICE, missed_calls
from gateway.store import Transaction, absences, commtests


@dataclass(frozen=True, slots=True)
class Path:
    """Path is one address of a contact on one channel."""

    channel: str
    address: str
    """Of a URL, only the part that is no secret."""
    last_test: str
    """The state of its delivery in the last test. It is empty if that did not use this address."""
    fault: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Card:
    """Card is all that an operator needs to know of one contact."""

    name: str
    lists: tuple[str, ...]
    language: str
    deputy: str
    is_away: bool
    away: str
    """Until when, and who is served meanwhile."""
    stands_in_for: tuple[str, ...]
    last_test: str
    """A `RecipientResult`. It is empty if they were not in the last test."""
    last_test_reason: str
    paths: tuple[Path, ...]
    gets: tuple[Gets, ...]
    misses: tuple[Misses, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Cards:
    """Cards holds the contacts, and says which day and which test they speak of."""

    today: date
    timezone: str
    test_id: str | None
    test_started: float | None
    test_is_open: bool
    test_is_rehearsal: bool
    cards: list[Card]


def contact_cards(
    tx: Transaction | None, setup: Setup, now: float, lists: Collection[str] = ()
) -> Cards:
    """The people on these lists, or else the primary recipients, in the order of the files.

    Without a store, no test has run and no operator has marked anyone as away.
    """
    router = with_absences(setup, absences.marks(tx) if tx else {}, now).router
    report = _last_test(tx, now) if tx else None
    wanted = lists or router.primary_lists
    shown = {k: v for k, v in router.lists.items() if k in wanted or k in router.primary_lists}
    listed, served = _by_name(shown), _by_name(shown | router.primary_lists)
    results = {each.name: each for each in report.recipients} if report else {}
    rehearsal, said = bool(report and report.rehearsal), remarks(router)
    return Cards(
        today=office_day(setup, now),
        timezone=office_zone(setup).key,
        test_id=report.id if report else None,
        test_started=report.started if report else None,
        test_is_open=bool(report and not report.closed),
        test_is_rehearsal=rehearsal,
        cards=[
            _card(setup, router, rows, served.get(name, {}), results.get(name), rehearsal, said)
            for name, rows in listed.items()
            if any(each in wanted for each in rows)
        ],
    )


def find_name(written: str, names: Iterable[str]) -> str:
    """The name that an operator means, in any letter case and with or without the organisation."""
    known, key = list(dict.fromkeys(names)), squeeze(written).casefold()
    found = (
        [name for name in known if name == written]
        or [name for name in known if name.casefold() == key]
        or [name for name in known if name.partition(" (")[0].casefold() == key]
    )
    if len(found) == 1:
        return found[0]
    if found:
        raise GatewayError(f'"{written}" could be {" or ".join(found)}; write the name in full')
    close = get_close_matches(written, known, n=1)
    advice = f'did you mean "{close[0]}"?' if close else "`contacts` shows their names"
    raise GatewayError(f'no primary recipient is called "{written}"; {advice}')


def _last_test(tx: Transaction, now: float) -> Report | None:
    test = commtests.latest(tx)
    try:
        return commtest_report(tx, test, now) if test else None
    except GatewayError:  # A damaged report must not hide the contacts.
        return None


def _by_name(lists: Mapping[str, ContactList]) -> dict[str, dict[str, list[Contact]]]:
    found: defaultdict[str, dict[str, list[Contact]]] = defaultdict(dict)
    for name, members in lists.items():
        for contact in members.contacts:
            found[contact.name].setdefault(name, []).append(contact)
    return found


def _card(
    setup: Setup,
    router: Router,
    listed: Rows,
    served: Rows,
    result: Recipient | None,
    rehearsal: bool,
    said: list[Remark],
) -> Card:
    rows = [row for each in listed.values() for row in each]
    name, prospects = rows[0].name, Prospects(router, setup.config.gateway.office, listed, served)
    own = [remark for remark in said if remark.contact == name]
    covered = (row.stands_in_for for each in served.values() for row in each if row.stands_in_for)
    outcome = result.seen(rehearsal) if result else ""
    reason = result.reason if result and outcome == RecipientResult.NOT_REACHED else ""
    warnings = [remark.text for remark in own if remark.is_warning]
    if not (prospects.gets_an_alert or own or _has_other_duty(setup, name, listed)):
        warnings.append("No alert would reach them.")
    missed = (each for key, its in listed.items() for each in missed_calls(router, key, its))
    if channels := " or ".join(dict.fromkeys(missed)):
        warnings.append(f"Their number is for SMS only: they get no call on {channels}. {ADVICE}.")
    if reason:
        warnings.append(f"The last test did not reach them: {reason}.")
    return Card(
        name=name,
        lists=tuple(listed),
        language=next((row.language for row in rows if row.language), ""),
        deputy=next((row.deputy for row in rows if row.deputy), ""),
        is_away=bool(own),
        away=" ".join(remark.text for remark in own),
        stands_in_for=tuple(dict.fromkeys(covered)),
        last_test=str(outcome),
        last_test_reason=reason,
        paths=_paths(router, rows, result),
        gets=prospects.gets,
        misses=prospects.misses,
        warnings=tuple(warnings),
    )


def _has_other_duty(setup: Setup, name: str, listed: Rows) -> bool:
    """Operators and deputies may well be on a list that no route names."""
    is_operator = any(each in setup.config.operators.lists for each in listed)
    is_routed = any(each in route.lists for route in setup.config.routes for each in listed)
    return not is_routed and (is_operator or name in setup.router.directory.deputies)


def _paths(router: Router, rows: list[Contact], result: Recipient | None) -> tuple[Path, ...]:
    cells = {
        (cell.channel, address): cell
        for cell in (result.cells if result else ())
        for address in cell.addresses
    }
    found = dict.fromkeys(
        (channel, printable(address))
        for channel, wanted in router.address_columns.items()
        for row in rows
        for column, address in row.addresses
        if column == wanted
    )
    return tuple(
        Path(*key, cell.state, cell.fault) if (cell := cells.get(key)) else Path(*key, "", "")
        for key in found
    )
