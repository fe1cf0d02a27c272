"""The lead-ins of an international threat message: one for each band of wave heights."""

import re

from gateway.bulletin import heights
from gateway.bulletin.flow import Flow
from gateway.bulletin.model import Level
from gateway.bulletin.statements import Statement

_WAVES = re.compile(r"TSUNAMI(?:\s(?:WAVES?|AMPLITUDES)|(?<=DE\sTSUNAMI))\s")
_SENTENCE_START = re.compile(
    r"(?:\n|\* |\. |BASED ON [A-Z ]{1,60}, ?)"
    r"(?:(?:WIDESPREAD|HAZARDOUS|DANGEROUS|DAMAGING|DESTRUCTIVE|MAXIMUM)\s){0,2}"
    r"(?:(?:LAS\s|SE\sESPERAN\s)?OLAS\s(?:PELIGROSAS\s)?DE\s)?\Z"
)
# It may cross a blank line, but not a bullet, a title or the end of its sentence.
_CLAIM = re.compile(
    r"(?P<claim>(?:(?!TSUNAMI\sWAVES|\n[*#]|(?<!\.)\.\s).){1,200}?)\s"
    r"(?:(?:COASTS?|COASTLINES?|SHORES|COASTAL\sAREAS)\s(?:OF|IN)|COSTAS\sDE"
    r"|THE\sFOLLOWING\s(?:COASTS|COUNTRIES|AREAS|PLACES)(?:\sAND\sTERRITORIES)?)\b[ .:;]*",
    re.DOTALL,
)
_NO_FORECAST = re.compile(
    r"\b(?:NOT|NO\sLONGER|NO\sS[EO]N?|(?:BEEN|WERE)\s(?:OBSERVED|RECORDED))\b"
)


def read_threats(flow: Flow) -> list[Statement]:
    """Finds each sentence that opens a list of coasts, wherever its lines were broken."""
    threats = []
    for waves in _WAVES.finditer(flow.key):
        start = waves.start()
        if not _SENTENCE_START.search(flow.key, max(0, start - 80), start):
            continue
        found = _CLAIM.match(flow.key, waves.end())
        if not found or _NO_FORECAST.search(found["claim"]):
            continue
        claim = flow.text[found.start() : found.end("claim")].replace("\n", " ")
        band = heights.HEIGHT.search(found["claim"].replace("\n", " "))
        threats.append(
            Statement(
                Level.INFORMATION if band and heights.is_harmless(band[0]) else Level.THREAT,
                flow.index_at(start),
                opens_list=True,
                list_at=found.end(),
                wave_height=claim[band.start() : band.end()] if band else None,
            )
        )
    return threats
