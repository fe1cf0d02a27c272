"""Looks for what would keep a warning from going out. It needs no daemon, and sends nothing."""

import asyncio
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from gateway.bulletin import Status
from gateway.common.errors import ConfigError, GatewayError
from gateway.common.times import iso
from gateway.config.database import reading
from gateway.config.load import load_setup
from gateway.config.model import Config, GatewaySection
from gateway.config.salvage import salvage_tables
from gateway.config.setup import Setup
from gateway.contract import CapSettings
from gateway.drills.report import quarters
from gateway.monitoring.alarms import Kind
from gateway.operations.maintenance.disk import MB, free_bytes, nearest_existing, written_folders
from gateway.operations.maintenance.findings import Finding
from gateway.operations.maintenance.probes import probe_channels
from gateway.operations.maintenance.source_probes import probe_sources
from gateway.store import StoreDamaged, Transaction, alarms, recovery, schema

_CERTIFICATE_NOTICE_DAYS = 30
_MOST_MISTAKES = 10
_RESTORE = "Stop the daemon, move the store away, and `restore` the latest backup."


def examine(
    path: Path, ask_daemon: Callable[[], Iterator[Finding]], now: float, probe_seconds: float
) -> Iterator[Finding]:
    """A mistake in the configuration skips only the checks that depend on it."""
    setup = None
    try:
        setup = load_setup(path)
    except ConfigError as error:
        yield from _mistakes(error.mistakes, "Fix it and `reload`. A daemon does without it.")
    else:
        yield from _configuration(setup)
    try:
        config, _ = salvage_tables(path, "gateway", "http", "intake")
    except ConfigError:
        return
    yield from ask_daemon()
    for folder in written_folders(config):
        yield _folder(folder, config.gateway.min_free_mb)
    yield from _store(config.gateway, now)
    if setup:
        yield from _certificates(setup, now)
        yield from asyncio.run(probe_sources(setup, probe_seconds))
        yield from asyncio.run(probe_channels(setup, probe_seconds))
        yield from _learnt_by_daemon(setup)


def _mistakes(mistakes: Sequence[str], remedy: str) -> Iterator[Finding]:
    for mistake in mistakes[:_MOST_MISTAKES]:
        yield Finding("failed", "configuration", mistake, remedy)
    if more := mistakes[_MOST_MISTAKES:]:
        yield Finding("failed", "configuration", f"{len(more):,} more", "`check` lists them all.")


def _configuration(setup: Setup) -> Iterator[Finding]:
    yield from _mistakes(setup.list_mistakes, "Fix the row. The rest is served meanwhile.")
    if not setup.list_mistakes:
        yield Finding("ok", "configuration", f"{setup.path} is valid")
    yield from _routes(setup.config)
    yield _operators(setup)
    if mocks := [name for name, channel in setup.channels.items() if channel.settings.mock]:
        message = f"still marked mock, so reports count nobody on them: {', '.join(mocks)}"
        remedy = "Point each at its real far end, and remove `mock = true`."
        yield Finding("warning", "mocks", message, remedy)


def _routes(config: Config) -> Iterator[Finding]:
    taken = {status for route in config.routes for status in route.statuses}
    if Status.ACTUAL not in taken:
        remedy = 'Add a [[routes]] table, or "actual" to the statuses of one.'
        yield Finding("failed", "routes", "none takes actual products", remedy)
    if Status.TEST not in taken:
        remedy = 'Add "test" to the statuses of the routes to primary recipients.'
        yield Finding("warning", "routes", "none takes tests, so no test can run", remedy)
    if {Status.ACTUAL, Status.TEST} <= taken:
        yield Finding("ok", "routes", "actual products and tests are routed")


def _operators(setup: Setup) -> Finding:
    settings, router = setup.config.operators, setup.router
    contacts = (contact for name in settings.lists for contact in router.lists[name].contacts)
    reachable = {None, *(column for contact in contacts for column, _ in contact.addresses)}
    if ways := [name for name in settings.channels if router.address_columns[name] in reachable]:
        return Finding("ok", "operators", f"alarms go out on {', '.join(ways)}")
    remedy = "Give [operators] channels, and lists with an address for each."
    return Finding("warning", "operators", "alarms are sent to nobody", remedy)


def _folder(folder: Path, least_mb: int) -> Finding:
    try:
        free = free_bytes(folder) // MB
        writable = os.access(nearest_existing(folder), os.W_OK | os.X_OK)
    except OSError:
        free, writable = 0, False
    if not writable:
        remedy = "Run this as the daemon's user, and give that user the folder."
        return Finding("failed", "disk", f"{folder} cannot be written", remedy)
    if free < least_mb:
        message = f"{folder} has {free:,} MB free, under gateway.min_free_mb ({least_mb:,})"
        return Finding("failed", "disk", message, "Free some space: a full disk stops intake.")
    return Finding("ok", "disk", f"{folder} has {free:,} MB free")


def _store(settings: GatewaySection, now: float) -> Iterator[Finding]:
    try:
        with reading(settings, as_stored=True) as tx:
            if schema.version(tx) < len(schema.MIGRATIONS):
                remedy = "`backup`, then start this release's daemon, which brings it up to date."
                yield Finding("warning", "store", "it has an earlier release's format", remedy)
                return
            damage = [] if settings.database else recovery.file_damage(tx)
            if damage := damage or recovery.contradictions(tx):
                yield Finding("failed", "store", f"it is damaged: {'; '.join(damage)}", _RESTORE)
                return
            yield Finding("ok", "store", "it is whole")
            yield _this_quarter(tx, now)
    except GatewayError as error:
        if isinstance(cause := error.__cause__, StoreDamaged):
            yield Finding("failed", "store", f"it is damaged: {cause.finding}", _RESTORE)
        else:
            yield Finding("failed", "store", str(error), _store_remedy(settings))


def _store_remedy(settings: GatewaySection) -> str:
    if settings.database:
        return "Check that PostgreSQL is up and gateway.database right, and start the daemon."
    if os.path.lexists(settings.sqlite_file):
        return f"Run this as the daemon's user. If the file is damaged: {_RESTORE}"
    return "Start the daemon, which makes it, or `restore` a backup."


def _this_quarter(tx: Transaction, now: float) -> Finding:
    quarter = quarters(tx, now)[-1]
    if quarter.state == "documented":
        return Finding("ok", "commtest", f"{quarter.name} has a documented test")
    message = f"{quarter.name} has no documented communication test"
    if quarter.tests:
        message += (
            f"; those that are open or reached only mocks ({len(quarter.tests)}) do not count"
        )
    remedy = "Start one with `commtest run`, or see that a schedule falls within the quarter."
    return Finding("warning", "commtest", message, remedy)


def _learnt_by_daemon(setup: Setup) -> Iterator[Finding]:
    """A far end that refuses only whole messages passes its probe, but the daemon has seen it."""
    try:
        with reading(setup.config.gateway) as tx:
            open_alarms = alarms.open_alarms(tx)
    except GatewayError:
        return  # The check of the store has said why.
    kinds = Kind.CHANNEL, Kind.CHANNEL_DOWN, Kind.CALLBACK
    for alarm in open_alarms:
        if alarm.kind in kinds and alarm.subject in setup.channels:
            yield Finding(
                "failed" if alarm.kind == Kind.CHANNEL_DOWN else "warning",
                f"channel {alarm.subject}",
                f"the daemon has reported since {iso(alarm.raised)}: {alarm.message}",
                "Fix that, and then prove the channel with `channel test`, which sends a message.",
            )


def _certificates(setup: Setup, now: float) -> Iterator[Finding]:
    from cryptography import x509

    for name, channel in setup.channels.items():
        if isinstance(channel.settings, CapSettings) and (file := channel.settings.signing_key):
            chain = x509.load_pem_x509_certificates(file.read_bytes())
            ends = min(certificate.not_valid_after_utc for certificate in chain).timestamp()
            subject, about = f"channel {name}", "its CAP signing certificate"
            remedy = f"Renew {file}, give consumers the new certificate, and `reload`."
            if ends < now:
                yield Finding("failed", subject, f"{about} expired at {iso(ends)}", remedy)
            elif ends < now + _CERTIFICATE_NOTICE_DAYS * 86400:
                yield Finding("warning", subject, f"{about} expires at {iso(ends)}", remedy)
            else:
                yield Finding("ok", subject, f"{about} is valid until {iso(ends)}")
