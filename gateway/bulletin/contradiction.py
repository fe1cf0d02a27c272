"""Finds a sentence which says that a threat goes on, in a bulletin that seems to end it."""

import re

from gateway.bulletin.page import Page

_SENTENCE = re.compile(r"\w(?:[^.\n]|\.(?=\d)|\n(?![ \t]*+(?:\n|\d\.|\*))){1,600}")
_BUT = re.compile(r"[;:]|\b(?:BUT|HOWEVER|ALTHOUGH|WHILE|WHEREAS|AND)\b")
_GOES_ON = re.compile(
    r"\b(?:THREATS?|TSUNAMI (?:WARNING|ALERT|WATCH)E?S?) (?:[\w,]+ ){0,6}?"
    r"(?:CONTINU(?:ES?|ING)|REMAINS?|PERSISTS?|EXISTS?|STILL|ONGOING|IN FORCE)\b"
    r"|\b(?:STILL|REMAINS?|CONTINUES? TO BE|IS|ARE) (?:\w+ )?(?:UNDER (?:\w+ ){0,2}THREAT|AT RISK)"
    r"|\bSTILL (?:AN? )?(?:TSUNAMI )?THREAT"
    r"|\b(?:HAZARDOUS|DESTRUCTIVE|DANGEROUS) (?:TSUNAMI )?WAVES "
    r"(?:CONTINUE|(?:ARE|REMAIN) (?:STILL )?(?:EXPECTED|FORECAST|POSSIBLE))"
)
_NOT_OVER = re.compile(
    r"\bTHREAT\b.{0,60}\bNOT (?:YET )?(?:PASSED|OVER|ENDED)\b"
    r"|\bTHREAT\b.{0,80}\b(?:EXCEPT|APART FROM|OTHER THAN)\b"
)
_DENIAL = re.compile(r"\b(?:NO|NOT|NONE|IF|UNLESS|WHETHER|UNTIL)\b")


def report_contradiction(page: Page) -> None:
    """Report the first such sentence as a doubt, so that the bulletin ends nothing."""
    for found in _SENTENCE.finditer(page.upper):
        sentence = " ".join(found[0].split())
        if _NOT_OVER.search(sentence) or any(map(_goes_on, _BUT.split(sentence))):
            message = f"the bulletin seems to end the threat, but it also says: {sentence:.80}"
            page.doubt(page.row_at(found.start()), message)
            return


def _goes_on(clause: str) -> bool:
    said = _GOES_ON.search(clause)
    return bool(said and not _DENIAL.search(clause, 0, said.end()))
