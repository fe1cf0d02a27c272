"""Renders pages. Everything put into one is escaped, and it loads nothing from anywhere."""

import base64
import hashlib
from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from gateway.alerts import zone_name
from gateway.common.times import duration, moment
from gateway.config.setup import Setup
from gateway.web.languages import translate

_ASSETS = {
    file.name: file.read_text(encoding="utf-8")
    for file in (files("gateway.web") / "assets").iterdir()
}


def _hashes(suffix: str) -> str:
    digests = (
        hashlib.sha256(t.encode()).digest() for n, t in _ASSETS.items() if n.endswith(suffix)
    )
    return " ".join(f"'sha256-{base64.b64encode(d).decode()}'" for d in digests) or "'none'"


CONTENT_POLICY = (
    f"default-src 'none'; style-src {_hashes('.css')}; script-src {_hashes('.js')}; "
    "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
"""Only our own style sheets and scripts run, which pages carry inside them."""


@pass_context
def _in_page_language(context: Context, english: str, **values: Any) -> str:
    translated = translate(english, context["lang"])
    return translated.format(**values) if values else translated


def _asset(name: str) -> Markup:
    tag = "style" if name.endswith(".css") else "script"
    return Markup(f"<{tag}>{_ASSETS[name]}</{tag}>")


def _sentence(text: str) -> str:
    """An error or a caution, with a capital and a full stop."""
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


_templates = Environment(
    loader=PackageLoader("gateway.web"),
    autoescape=True,
    undefined=StrictUndefined,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(t=_in_page_language, asset=_asset)
_templates.filters.update(sentence=_sentence, moment=moment, duration=duration, zone_name=zone_name)


def render(template: str, setup: Setup, lang: str, **values: Any) -> str:
    http = setup.config.http
    root = urlsplit(http.base_url).path  # a proxy may serve the public listener under a prefix
    return _templates.get_template(template).render(values, setup=setup, lang=lang, root=root)
