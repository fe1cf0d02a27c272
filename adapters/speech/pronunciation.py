"""Rewrites what is written for the eye, such as times and units, for the ear."""

import re

_UNITS = {"en": {"m": "meters", "ft": "feet"}, "es": {"m": "metros", "ft": "pies"}}


def pronounce(text: str, language: str) -> str:
    return re.sub(r"(?<=\d) (m|ft)\b", lambda unit: f" {_UNITS[language][unit[1]]}", text)
