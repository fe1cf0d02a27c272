"""The languages of the pages, and which of them a visitor reads."""

import tomllib
from importlib.resources import files

from aiohttp import web

LANGUAGES = ("en", "es")

_SPANISH: dict[str, str] = {
    english: spanish
    for file in (files("gateway.web") / "spanish").iterdir()
    for english, spanish in tomllib.loads(file.read_text(encoding="utf-8")).items()
}


def translate(english: str, language: str) -> str:
    return _SPANISH.get(english, english) if language == "es" else english


def language_of(request: web.Request, otherwise: str = "en") -> str:
    """From `?lang=`, or else the first of ours that the browser names."""
    wishes = [request.query.get("lang", ""), *request.headers.get("Accept-Language", "").split(",")]
    return next((code for w in wishes if (code := w.strip()[:2].lower()) in LANGUAGES), otherwise)
