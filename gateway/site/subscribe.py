"""Subscribing by email: ask, confirm from the mail, then change or leave by a signed link.

The form never looks at who subscribes, so its answer and its timing cannot tell.
"""

import json
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from aiohttp import web

from gateway.config.setup import Setup
from gateway.operations.site_requests import SiteRequests
from gateway.products.notice import make_notice
from gateway.site.coasts import coasts_by_group, has_alert_levels
from gateway.site.document import Document
from gateway.site.personal import invalid_link, message, signed_link, too_many
from gateway.site.requests import FORMS
from gateway.site.serving import PAGE, RENDER_CACHES, serve, unless_busy
from gateway.store import subscribers
from gateway.store.outbox import Audience, Target
from gateway.store.subscribers import Subscriber
from gateway.web.forms import read_form
from gateway.web.keys import DATABASE, LINKS, LIVE
from gateway.web.languages import LANGUAGES, language_of, translate
from gateway.web.limits import RateLimit, client_of
from gateway.web.rendering import CONTENT_POLICY, render

routes = web.RouteTableDef()

FormStage = Literal["new", "confirm", "change"]

_LEVELS = {
    "warning": "Warnings: dangerous flooding is expected",
    "advisory": "Advisories: strong currents and waves",
    "watch": "Watches: a tsunami is possible",
    "threat": "Threat messages: the forecast for other countries",
    "information": "Information: an earthquake, with no alert",
}
_MOST_AREAS = 40
_NEEDS_THREAT = (
    "Outside the United States and Canada, a tsunami is announced by threat messages. "
    "Choose those too."
)
_MAIL = (
    "To get tsunami alerts from {name} at this address, open this link within two days and press "
    "Confirm:\n\n{link}\n\nIf you did not ask for this, do nothing.\n"
)


@dataclass(frozen=True)
class SignupLimits:
    """SignupLimits counts the confirmation mails that have been asked for in the last hour."""

    overall: RateLimit = field(default_factory=lambda: RateLimit(0, 3600))
    per_client: RateLimit = field(default_factory=lambda: RateLimit(10, 3600))
    per_mailbox: RateLimit = field(default_factory=lambda: RateLimit(3, 3600))


SIGNUP_LIMITS = web.AppKey("signup_limits", SignupLimits)


@routes.get("/subscribe")
async def ask(request: web.Request) -> web.Response:
    """The form to subscribe by email."""
    _mail_channel(request)
    cache, lang = request.app[RENDER_CACHES].forms, language_of(request)
    make = partial(cache.build, _empty_form, request.app[LIVE].setup, lang)
    minute = time.time() // 60  # so that a reload shows soon
    return serve(request, await unless_busy(cache.get(lang, minute, make)), PAGE)


@routes.post("/subscribe")
async def send_confirmation(request: web.Request) -> web.Response:
    """Mail a link that confirms the subscription."""
    setup, limits = request.app[LIVE].setup, request.app[SIGNUP_LIMITS]
    channel = _mail_channel(request)
    if not limits.per_client.allows(client_of(request)):
        return _too_many(request)
    wish = await _wish(request, (await read_form(request)).get("address", "").strip())
    adapter = setup.channels[channel].adapter
    try:
        wish = wish._replace(address=adapter.clean_address(wish.address))
    except ValueError:
        return await _form(request, "new", wish, error="That is not an email address.")
    if error := _mistake(request, wish):
        return await _form(request, "new", wish, error=error)
    if settings := setup.config.subscriptions:  # which a reload may have changed
        limits.overall.most = settings.signups_per_hour
    if not limits.overall.allows():
        return _too_many(request)
    if limits.per_mailbox.allows(_mailbox(wish.address)):
        await _mail_link(request, channel, wish)
    return message(
        request,
        "Check your email",
        "If the address can receive mail, a link is on its way. "
        "Nothing else is sent until you confirm.",
    )


@routes.get("/confirm/{token}")
@signed_link("confirm")
async def show_confirmation(request: web.Request, signed: str) -> web.Response:
    """Show what was asked for. Opening it subscribes nobody."""
    if not (link := _confirmation(signed)):
        return invalid_link(request)
    wish, asked = link
    if await request.app[DATABASE].read(subscribers.is_spent, wish.address, asked):
        return _spent(request)
    return await _form(request, "confirm", wish)


@routes.post("/confirm/{token}")
@signed_link("confirm")
async def confirm(request: web.Request, signed: str) -> web.Response:
    """Start the subscription. Each link does so only once."""
    if not (link := _confirmation(signed)):
        return invalid_link(request)
    wish, asked = link
    if (await read_form(request)).get("action") == "save":
        wish = await _wish(request, wish.address)
    if error := _mistake(request, wish):
        return await _form(request, "confirm", wish, error=error)
    if not await request.app[FORMS].call(SiteRequests.subscribe, wish, asked):
        return _spent(request)
    token = request.app[LINKS].token("subscription", wish.address)
    raise web.HTTPSeeOther(f"../subscription/{token}?lang={wish.language}&saved=1")


@routes.get("/subscription/{token}")
@signed_link("subscription")
async def show(request: web.Request, address: str) -> web.Response:
    """The form to change or leave a subscription."""
    if not (known := await request.app[DATABASE].read(subscribers.get, address)):
        return _left(request)
    done = "You are subscribed." if "saved" in request.query and not known.suspended else ""
    return await _form(request, "change", known, done=done)


@routes.post("/subscription/{token}")
@signed_link("subscription")
async def change_or_leave(request: web.Request, address: str) -> web.Response:
    """Save the form, or else unsubscribe, as one-click mail clients (RFC 8058) do."""
    if (await read_form(request)).get("action") != "save":
        await request.app[FORMS].call(SiteRequests.unsubscribe, address)
        return _left(request)
    wish = await _wish(request, address)
    if error := _mistake(request, wish):
        return await _form(request, "change", wish, error=error)
    if not await request.app[FORMS].call(SiteRequests.change_subscription, wish):
        return _left(request)
    return await _form(request, "change", wish, done="Your changes are saved.")


def _mail_channel(request: web.Request) -> str:
    if settings := request.app[LIVE].setup.config.subscriptions:
        return settings.channel
    raise web.HTTPNotFound


async def _mail_link(request: web.Request, channel: str, wish: Subscriber) -> None:
    now, name = time.time(), request.app[LIVE].setup.config.gateway.name
    link = request.app[LINKS].url("confirm", json.dumps([now, *wish[:4]], separators=(",", ":")))
    subject = translate("Confirm your subscription to tsunami alerts", wish.language)
    notice = make_notice(subject, translate(_MAIL, wish.language).format(name=name, link=link), now)
    target = Target(channel, wish.address, audience=Audience.PUBLIC)
    await request.app[FORMS].call(SiteRequests.mail_link, notice, target)


def _mailbox(address: str) -> str:
    """The same for every spelling that providers deliver alike: by case, dots or a +tag."""
    name, _, domain = address.lower().rpartition("@")
    return f"{name.partition('+')[0].replace('.', '')}@{domain}"


def _confirmation(signed: str) -> tuple[Subscriber, float] | None:
    """What the link asks for and when it was made, unless it has expired."""
    asked, address, areas, levels, language = json.loads(signed)
    if time.time() - asked < subscribers.CONFIRM_WITHIN_SECONDS:
        return Subscriber(address, tuple(areas), tuple(levels), language), asked
    return None


async def _wish(request: web.Request, address: str) -> Subscriber:
    form = await read_form(request)
    areas = tuple(dict.fromkeys(form.getall("areas", [])))
    levels = tuple(level for level in _LEVELS if level in form.getall("levels", []))
    language = next((code for code in LANGUAGES if code == form.get("language")), "en")
    return Subscriber(address, areas, levels, language)


def _mistake(request: web.Request, wish: Subscriber) -> str | None:
    geography, levels = request.app[LIVE].setup.geography, set(wish.levels)
    offered = {place.code for group in coasts_by_group(geography, "en").values() for place in group}
    if len(wish.areas) > _MOST_AREAS or not offered.issuperset(wish.areas):
        return "Choose up to 40 coasts from the list, or none."
    if not levels:
        return "Choose at least one kind of message."
    abroad = not all(has_alert_levels(code, geography) for code in wish.areas)
    if abroad and "threat" not in levels and levels != {"information"}:
        return _NEEDS_THREAT  # or they would wait for a warning that is never issued
    return None


def _empty_form(setup: Setup, lang: str) -> Document:
    wish = Subscriber("", (), tuple(level for level in _LEVELS if level != "information"), lang)
    return Document.of(_render(setup, lang, "new", wish).encode(), "text/html")


async def _form(
    request: web.Request, step: FormStage, wish: Subscriber, *, error: str = "", done: str = ""
) -> web.Response:
    """Built off the event loop, because it lists hundreds of coasts."""
    setup, lang = request.app[LIVE].setup, language_of(request, wish.language)
    html = await request.app[RENDER_CACHES].forms.build(
        _render, setup, lang, step, wish, error, done
    )
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": CONTENT_POLICY}
    status = 400 if error else 200
    return web.Response(text=html, status=status, content_type="text/html", headers=headers)


def _render(
    setup: Setup, lang: str, step: FormStage, wish: Subscriber, error: str = "", done: str = ""
) -> str:
    values = {"choices": coasts_by_group(setup.geography, lang), "levels": _LEVELS}
    return render(
        "subscription.html", setup, lang, step=step, wish=wish, error=error, done=done, **values
    )


def _left(request: web.Request) -> web.Response:
    return message(request, "You are unsubscribed", "No more alerts will be sent to this address.")


def _spent(request: web.Request) -> web.Response:
    text = "If you have confirmed, there is nothing more to do. If you have left, sign up again."
    return message(request, "This link works only once", text, status=404)


def _too_many(request: web.Request) -> web.Response:
    return too_many(request, "Please try again in an hour.", 3600)
