"""One bulletin can be issued as a segmented, a public and a Spanish product. These are twins."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from gateway.alerts.digest import Digest
from gateway.alerts.earthquakes import are_different
from gateway.bulletin import Bulletin

TWIN_SECONDS = 10 * 60
"""Twins with one message number are issued at most this far apart."""
_UNNUMBERED_TWIN_SECONDS = 2 * 60

Order = tuple[float, float, int, int]


@dataclass(frozen=True, slots=True, eq=False)
class Edition:
    """One bulletin in all the forms that have come. It counts once, however many there are."""

    forms: tuple[Digest, ...]
    """The most exact comes first: segmented before public, and English before Spanish."""

    @property
    def leader(self) -> Digest:
        return self.forms[0]

    def __contains__(self, digest: object) -> bool:
        return digest in self.forms

    def governing(self) -> Iterator[Digest]:
        """The forms that decide the alerts. A twin counts only if those before it are damaged."""
        for form in self.forms:
            yield form
            if not form.is_damaged:
                return

    def is_missing(self, digest: Digest) -> bool:
        """Whether the digest is a twin that this edition does not have yet."""
        return all(_are_twins(form, digest) for form in self.forms)

    def joined_by(self, twin: Digest) -> "Edition":
        return Edition(tuple(sorted((*self.forms, twin), key=_exactness)))


def issue_order(digest: Digest, same_minute: Iterable[Digest] = ()) -> Order:
    """The key that sorts bulletins from older to newer.

    The issue time decides. Within a minute the message number does, with each correction straight
    after its original, and only then the order of acceptance. A correction whose number matches no
    original is newer than every bulletin of its minute, since any of them may be what it corrects.
    """
    number = digest.number
    if digest.correction and not any(_corrects(digest, other) for other in same_minute):
        number = float("inf")
    return digest.issued, number, digest.correction, digest.accepted


def in_issue_order(digests: Iterable[Digest]) -> list[Digest]:
    """Bulletins of any offices and statuses, from older to newer.

    Message numbers compare only within one family and scope. Otherwise, bulletins of the same
    minute stay in the order of their acceptance.
    """
    ordered = sorted(digests, key=lambda digest: (digest.issued, digest.accepted))
    series: dict[object, list[int]] = {}
    for position, digest in enumerate(ordered):
        series.setdefault((digest.issued, digest.family, digest.scope), []).append(position)
    for positions in series.values():
        alike = [ordered[position] for position in positions]
        by_issue = sorted(alike, key=partial(issue_order, same_minute=alike))
        for position, digest in zip(positions, by_issue, strict=True):
            ordered[position] = digest
    return ordered


def _corrects(correction: Digest, other: Digest) -> bool:
    alike = (other.issued, other.family, other.number) == (
        correction.issued,
        correction.family,
        correction.number,
    )
    return alike and not other.correction


def _are_twins(one: Digest, other: Digest) -> bool:
    first, second = one.bulletin, other.bulletin
    if first.wmo_id == second.wmo_id:
        return _is_cut_from(first, second) or _is_cut_from(second, first) or _are_parts(one, other)
    if one.region != other.region:
        return False
    # The catalogue lists no twins for statements, and an alert can come under their heading.
    if one.family != other.family and first.level is not second.level:
        return False
    if one.correction != other.correction or are_different(one.earthquake, other.earthquake):
        return False
    apart = abs(one.issued - other.issued)
    if first.number is None or second.number is None:
        return apart <= _UNNUMBERED_TWIN_SECONDS and first.level is second.level
    return first.number == second.number and apart <= TWIN_SECONDS


def _are_parts(one: Digest, other: Digest) -> bool:
    """The parts of one bulletin count as its forms, so that none ends what another says."""
    parts = one.bulletin.part, other.bulletin.part
    return (
        all(parts)
        and parts[0] != parts[1]
        and (one.region, one.number, one.correction)
        == (other.region, other.number, other.correction)
        and abs(one.issued - other.issued) <= TWIN_SECONDS
        and not are_different(one.earthquake, other.earthquake)
    )


def _is_cut_from(part: Bulletin, whole: Bulletin) -> bool:
    """A copy that one link has cut off says nothing new beside the copy that came whole."""
    return part.truncated and "".join(whole.text.split()).startswith("".join(part.text.split()))


def _exactness(digest: Digest) -> tuple[bool, bool, bool, str, bool, int]:
    bulletin = digest.bulletin
    has_zones = bool(bulletin.product_type and bulletin.product_type.has_vtec)
    kind = (
        not has_zones,
        digest.is_twin,
        bulletin.language != "en",
        bulletin.wmo_id,
    )
    return *kind, bulletin.truncated, -len(bulletin.text)
