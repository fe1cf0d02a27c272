"""Decides who is served from a contact list whose file may be missing, half saved or cut short.

In doubt, nobody is dropped: a warning too many does less harm than one too few.
"""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from gateway.common.errors import ConfigError
from gateway.config.file import read_bytes
from gateway.config.last_good import LastGood
from gateway.config.list_reader import MAX_BYTES, ListReader, Sheet
from gateway.config.workbook import file_and_sheet
from gateway.routing.contacts import Contact, PackedContacts

Stamp = tuple[int, ...]

_KEPT = "its last good version is served"


@dataclass(frozen=True, slots=True)
class ListFile:
    """ListFile is what is known of one list's file, and who is served from it."""

    path: Path
    reader: ListReader
    stamp: Stamp = ()
    """That of the file when it was last read."""
    latest: Sheet | None = None
    """The last version that could be read, good or not."""
    good: Sheet | None = None
    contacts: PackedContacts = field(default_factory=PackedContacts)
    error: str | None = None
    """Why the file cannot be used at all."""
    alarm: str | None = None

    @property
    def mistakes(self) -> Sequence[str]:
        """Those in the rows of the file."""
        return self.latest.mistakes if self.latest and not self.error else ()

    @property
    def warnings(self) -> Sequence[str]:
        return self.latest.warnings if self.latest and not self.error else ()

    @property
    def notes(self) -> Sequence[str]:
        return self.latest.notes if self.latest and not self.error else ()

    def reread(self, *, trusted: bool = False) -> "ListFile":
        """Judge the file as it is now. If it is `trusted`, any loss of rows is taken as meant."""
        now = replace(self, stamp=stamp_of(self.path), error=None, alarm=None)
        try:
            sheet = self._read()
        except ConfigError as error:
            return now._unusable(str(error))
        now, good = replace(now, latest=sheet), self.good
        if good and _is_cut_off(sheet, good):
            return now._unusable(
                f"{self.path}: it ends in the middle of a row; if it is whole, add a line break"
            )
        if good and not trusted and (loss := _large_loss(sheet, good)):
            alarm = f"{self.path}: {loss}; they are still served. If that is meant, run `reload`"
            return replace(now, contacts=_with_dropped(sheet.contacts, good.contacts), alarm=alarm)
        empty = (
            None if sheet.contacts.columns else f"{self.path}: the list has nobody with an address"
        )
        return replace(now, good=sheet, contacts=sheet.contacts, alarm=empty)

    def with_additions(self) -> "ListFile":
        """Serve the file's new rows at once, but drop nobody, since it may still be growing."""
        now = self.reread()
        if now.error:
            return self
        return replace(self, latest=now.latest, contacts=_with_dropped(now.contacts, self.contacts))

    def _read(self) -> Sheet:
        data = read_bytes(file_and_sheet(self.path)[0], MAX_BYTES)
        if self.latest and self.latest.digest == hashlib.sha256(data).digest():
            return self.latest
        return self.reader.parse(self.path, data)

    def _unusable(self, error: str) -> "ListFile":
        outcome = _KEPT if self.good else "nobody on it is served"
        return replace(self, error=error, alarm=f"{error}; {outcome}")


def open_list(
    path: Path, reader: ListReader, known: ListFile | None, last_good: LastGood | None
) -> ListFile:
    """What to compare the file with: the version in force, or else the copy in the state folder."""
    if known and known.reader == reader:
        return known
    if table := last_good and last_good.read(_copy_name(path)):
        latest = ListFile(path, reader).reread().latest
        with suppress(ConfigError):
            good = (
                latest if latest and latest.table == table else reader.parse(path, table.encode())
            )
            return ListFile(path, reader, latest=latest, good=good, contacts=good.contacts)
    return ListFile(path, reader)


def keep_copies(lists: Mapping[str, ListFile], last_good: LastGood) -> None:
    """Save the good version of each list, and delete the copies of lists that are gone."""
    for each in lists.values():
        if each.good:
            last_good.write(_copy_name(each.path), each.good.table)
    last_good.remove_others("*.csv", {_copy_name(each.path) for each in lists.values()})


def stamp_of(path: Path) -> Stamp:
    """Something that changes whenever the file does, or the link that leads to it.

    The file is opened because NFS then asks its server, where `stat` may answer from a cache.
    """
    try:
        descriptor = os.open(file_and_sheet(path)[0], os.O_RDONLY | os.O_NONBLOCK)
        try:
            status = os.fstat(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        return (error.errno or 0,)
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _copy_name(path: Path) -> str:
    return f"{hashlib.sha256(os.fsencode(path.absolute())).hexdigest()[:16]}.csv"


def _is_cut_off(sheet: Sheet, good: Sheet) -> bool:
    """Many editors end a file without a line break, so that alone proves nothing."""
    if sheet.ends_with_line_break or sheet.table == good.table:
        return False
    if sheet.last_row_is_faulty and any(_dropped(sheet.contacts, good.contacts)):
        return True
    rows = sheet.table.splitlines()
    beginning = rows[-1].rstrip(",;|\t")
    gone = set(good.table.splitlines()).difference(rows)
    return len(rows) > 1 and any(row.startswith(beginning) for row in gone)


def _large_loss(sheet: Sheet, good: Sheet) -> str | None:
    """Each column is counted alone, since a renamed column loses its contacts just as surely."""
    after = sheet.contacts.columns
    for column, had in good.contacts.columns.most_common():
        lost = had - after[column]
        if not after or (lost >= 2 and lost > had / 2) or (lost >= 3 and lost > had / 4):
            return f"{lost:,} of the {had:,} contacts with an address in {column} are gone"
    return None


def _dropped(new: PackedContacts, old: PackedContacts) -> Iterator[Contact]:
    """The old contacts, each with those of their addresses that the new ones lack."""
    for contact in old:
        kin = new.having(address for _, address in contact.addresses)
        listed = {each for other in kin for each in other.addresses}
        if addresses := tuple(each for each in contact.addresses if each not in listed):
            yield replace(contact, addresses=addresses)


def _with_dropped(new: PackedContacts, old: PackedContacts) -> PackedContacts:
    dropped = PackedContacts(_dropped(new, old))
    return PackedContacts(chain(new, dropped)) if dropped else new
