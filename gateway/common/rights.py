"""Who is acting, how that was proved, and what they may do."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from gateway.common.errors import GatewayError


class Right(StrEnum):
    """Right is one kind of thing that a user can be allowed to do."""

    VIEW = "view"
    OPERATE = "operate"
    APPROVE = "approve"
    ISSUE = "issue"
    """Send the office's own words, which includes a retraction."""
    SUBMIT = "submit"
    """Hand in a bulletin or an exercise's scenario. The console never does that."""


OPERATOR_RIGHTS = frozenset({Right.VIEW, Right.OPERATE})
"""Those of a user whose rights are not listed, and of a console session opened with the token."""
TOKEN_RIGHTS = OPERATOR_RIGHTS | {Right.SUBMIT}


class Forbidden(GatewayError):
    """Someone lacks the right to do what they asked."""


@dataclass(frozen=True, slots=True)
class Actor:
    """Actor is the person or program that has made a request."""

    name: str
    proof: str
    """How they got in, such as "console, password" or "token"."""
    rights: frozenset[Right]
    person: str = ""
    """What tells one person from another. It is empty unless a password proved the name."""

    @property
    def who(self) -> str:
        """How every record names them."""
        return f"{self.name} ({self.proof})"

    def require(self, right: Right) -> None:
        if right not in self.rights:
            raise Forbidden(
                f'{self.who} does not have the right "{right}".'
                " It needs the name and password of a user who has it under [http.users]."
            )


def count_people(persons: Iterable[str]) -> int:
    """How many different people there must be behind these values of `Actor.person`.

    Someone whose name was not proved could be any of the others, so they count only when alone.
    """
    different = set(persons)
    return len(different - {""}) or len(different)
