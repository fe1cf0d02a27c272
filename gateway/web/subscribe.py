"""Subscribing by email: ask, confirm from the mail, then change or leave by a signed link.

The form never looks at who subscribes, so its answer and its timing cannot tell.
"""

import json
import time
from dataclasses import dataclass, field

from aiohttp import web

from gateway.core import Gateway
from gateway.geo import Place
from gateway.notice import make_notice
from gateway.store import subscribers
from gateway.store.outbox import Audience, Target
from gateway.store.subscribers import Subscriber
from gateway.web.common import GATEWAY
from gateway.web.limits import RateLimit, client_of
from gateway.web.pages import LANGUAGES, invalid_link, language_of, message, page, translate

routes = web.RouteTableDef()

_LEVELS = {
    "warning": "Warnings: dangerous flooding is expected",
    "advisory": "Advisories: strong currents and waves",
    "watch": "Watches: a tsunami is possible",
    "threat": "Threat messages: the forecast for other countries",
    "information": "Information: an earthquake, with no alert",
}
_MOST_AREAS = 40
_CONFIRM_WITHIN_SECONDS = 2 * 86400
_MAIL = (
    "To get tsunami alerts from {name} at this address, open this link within two days and press "
    "Confirm:\n\n{link}\n\nIf you did not ask for this, do nothing.\n"
)


@dataclass(frozen=True)
class SignupLimits:
    overall: RateLimit
    per_client: RateLimit = field(default_factory=lambda: RateLimit(10, 3600))
    per_address: RateLimit = field(default_factory=lambda: RateLimit(3, 3600))


SIGNUP_LIMITS = web.AppKey("signup_limits", SignupLimits)


@routes.get("/subscribe")
async def ask(request: web.Request) -> web.Response:
    """The form to subscribe by email."""
    _mail_channel(request)
    return _form(request, "new", Subscriber("", (), tuple(_LEVELS)[:4], language_of(request)))


@routes.post("/subscribe")
async def send_confirmation(request: web.Request) -> web.Response:
    """Mail a link that confirms the subscription."""
    gateway, channel, limits = (
        request.app[GATEWAY],
        _mail_channel(request),
        request.app[SIGNUP_LIMITS],
    )
    if not limits.per_client.allows(client_of(request)):
        return _too_many(request)
    wish = await _wish(request, str((await request.post()).get("address", "")).strip())
    try:
        wish = wish._replace(
            address=gateway.setup.channels[channel].adapter.clean_address(wish.address)
        )
    except ValueError:
        return _form(request, "new", wish, error="That is not an email address.")
    if error := _mistake(gateway, wish):
        return _form(request, "new", wish, error=error)
    if not limits.overall.allows():
        return _too_many(request)
    if limits.per_address.allows(wish.address):
        await _mail_link(gateway, channel, wish)
    return message(
        request,
        "Check your email",
        "If the address can receive mail, a link is on its way. "
        "Nothing else is sent until you confirm.",
    )


@routes.get("/confirm/{token}")
async def show_confirmation(request: web.Request) -> web.Response:
    """Show what was asked for. Opening it subscribes nobody."""
    wish = _asked_for(request)
    return _form(request, "confirm", wish) if wish else invalid_link(request)


@routes.post("/confirm/{token}")
async def confirm(request: web.Request) -> web.Response:
    """Start the subscription."""
    if not (wish := _asked_for(request)):
        return invalid_link(request)
    if (await request.post()).get("action") == "save":
        wish = await _wish(request, wish.address)
    if error := _mistake(request.app[GATEWAY], wish):
        return _form(request, "confirm", wish, error=error)
    await request.app[GATEWAY].database.write(subscribers.save, wish)
    token = request.app[GATEWAY].links.token("subscription", wish.address)
    raise web.HTTPSeeOther(f"../subscription/{token}?lang={wish.language}&saved=1")


@routes.get("/subscription/{token}")
async def show(request: web.Request) -> web.Response:
    """The form to change or leave a subscription."""
    if not (address := _owner(request)):
        return invalid_link(request)
    if not (known := await request.app[GATEWAY].database.read(subscribers.get, address)):
        return _left(request)
    if known.suspended:
        error = "Mail to this address was refused, so it is suspended. Save to resume."
        return _form(request, "change", known, error=error, status=200)
    return _form(request, "change", known, done="You are subscribed." * ("saved" in request.query))


@routes.post("/subscription/{token}")
async def change_or_leave(request: web.Request) -> web.Response:
    """Save the form, or else unsubscribe, as one-click mail clients (RFC 8058) do."""
    gateway = request.app[GATEWAY]
    if not (address := _owner(request)):
        return invalid_link(request)
    if (await request.post()).get("action") != "save":
        await gateway.database.write(subscribers.remove, address)
        return _left(request)
    wish = await _wish(request, address)
    if error := _mistake(gateway, wish):
        return _form(request, "change", wish, error=error)
    if not await gateway.database.read(subscribers.get, address):
        return _left(request)  # an old link must not sign up again someone who left
    await gateway.database.write(subscribers.save, wish)
    return _form(request, "change", wish, done="You are subscribed.")


def _mail_channel(request: web.Request) -> str:
    if settings := request.app[GATEWAY].setup.config.subscriptions:
        return settings.channel
    raise web.HTTPNotFound


async def _mail_link(gateway: Gateway, channel: str, wish: Subscriber) -> None:
    now, name = time.time(), gateway.setup.config.gateway.name
    link = gateway.links.url("confirm", json.dumps([int(now), *wish[:4]], separators=(",", ":")))
    subject = translate("Confirm your subscription to tsunami alerts", wish.language)
    notice = make_notice(subject, translate(_MAIL, wish.language).format(name=name, link=link), now)
    targets = [Target(channel, wish.address, audience=Audience.PUBLIC)]
    await gateway.database.write(gateway.intake.commit, notice, "subscription", targets=targets)


def _asked_for(request: web.Request) -> Subscriber | None:
    if signed := request.app[GATEWAY].links.subject("confirm", request.match_info["token"]):
        asked, address, areas, levels, language = json.loads(signed)
        if time.time() - asked < _CONFIRM_WITHIN_SECONDS:
            return Subscriber(address, tuple(areas), tuple(levels), language)
    return None


def _owner(request: web.Request) -> str | None:
    return request.app[GATEWAY].links.subject("subscription", request.match_info["token"])


async def _wish(request: web.Request, address: str) -> Subscriber:
    form = await request.post()
    areas = tuple(dict.fromkeys(map(str, form.getall("areas", []))))
    levels = tuple(level for level in _LEVELS if level in form.getall("levels", []))
    language = next((code for code in LANGUAGES if code == form.get("language")), "en")
    return Subscriber(address, areas, levels, language)


def _mistake(gateway: Gateway, wish: Subscriber) -> str | None:
    offered = {place.code for place in gateway.setup.geography.choices()}
    if len(wish.areas) > _MOST_AREAS or not offered.issuperset(wish.areas):
        return "Choose up to 40 coasts from the list, or none."
    return None if wish.levels else "Choose at least one kind of message."


def _form(
    request: web.Request,
    step: str,
    wish: Subscriber,
    *,
    error: str = "",
    done: str = "",
    status: int | None = None,
) -> web.Response:
    lang = language_of(request, wish.language)
    geography = request.app[GATEWAY].setup.geography
    choices: dict[str, list[Place]] = {
        "United States and Canada": [],
        "Other countries and islands": [],
    }
    home, abroad = choices.values()
    for place in sorted(geography.choices(), key=lambda place: place.name_in(lang)):
        (abroad if geography.lineage(place.code).isdisjoint({"US", "CA"}) else home).append(place)
    return page(
        request,
        "subscription.html",
        status=status or (400 if error else 200),
        lang=lang,
        step=step,
        wish=wish,
        choices=choices,
        levels=_LEVELS,
        error=error,
        done=done,
    )


def _left(request: web.Request) -> web.Response:
    return message(request, "You are unsubscribed", "No more alerts will be sent to this address.")


def _too_many(request: web.Request) -> web.Response:
    response = message(request, "Too many requests", "Please try again in an hour.", status=429)
    response.headers["Retry-After"] = "3600"
    return response
