"""The OpenAPI description of both listeners, made from their routes, handlers and models."""

import asyncio
import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from importlib.metadata import version
from typing import Any, Literal

from aiohttp import web
from pydantic import TypeAdapter

from gateway.admin.console.deliveries import FILTERS
from gateway.admin.console.screen import Freshness, Sounding
from gateway.bulletin import MAX_BYTES
from gateway.config.model import HttpSection
from gateway.config.setup import LiveConfig
from gateway.intake.outcome import Outcome
from gateway.operations.actions import ACTIONS
from gateway.operations.calls import Call
from gateway.operations.health import Health
from gateway.operations.overview import AlertRow
from gateway.operations.previews import Preview
from gateway.operations.rollcall import RollCall
from gateway.operations.waiting import Waiting
from gateway.products.product import MAX_ATTACHMENTS

Json = dict[str, Any]
Routes = Sequence[web.AbstractRouteDef]

_ACTION_PATH = "/api/actions/{name}"
_PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
_PAGE, _TEXT, _FORM = "text/html", "text/plain", "application/x-www-form-urlencoded"


@dataclass(frozen=True)
class Error:
    error: str


@dataclass(frozen=True)
class Done:
    message: str


@dataclass(frozen=True)
class Submitted:
    """The outcome that fared best, and that of each product in the body."""

    id: str
    state: Literal["accepted", "duplicate", "held", "quarantined"]
    detail: str
    products: list[Outcome]


@dataclass(frozen=True)
class Liveness:
    status: str


@dataclass(frozen=True)
class Alerts:
    alerts: list[AlertRow]


@dataclass(frozen=True)
class Waits:
    waiting: list[Waiting]


@dataclass(frozen=True)
class Calls:
    calls: list[Call]
    later: list[Call]


@dataclass(frozen=True)
class RollCalls:
    roll_calls: list[RollCall]


@dataclass(frozen=True)
class LiveScreen(Freshness):
    html: str | None


@dataclass(frozen=True)
class _Shape:
    """What a route alone does not tell. An answer is a JSON model, media types, or empty."""

    answers: Mapping[int, type | str | None]
    query: tuple[str, ...] = ()
    body: Mapping[str, Json] = field(default_factory=dict)


def _form(*names: str) -> dict[str, Json]:
    return {_FORM: {"type": "object", "properties": {name: {"type": "string"} for name in names}}}


_BULLETIN = {"type": "string", "maxLength": MAX_BYTES}
_FILES = {
    "type": "array",
    "maxItems": MAX_ATTACHMENTS,
    "items": {"type": "string", "contentMediaType": "application/octet-stream"},
}
_UPLOAD = {
    "type": "object",
    "required": ["bulletin"],
    "properties": {"bulletin": _BULLETIN, "file": _FILES},
}
_FEEDS = "application/atom+xml application/rss+xml"

SHAPES = {
    "POST /api/products": _Shape(
        {200: Submitted, 202: Submitted, 400: Error, 409: Error, 413: Error, 422: Submitted},
        body={_TEXT: _BULLETIN, "multipart/form-data": _UPLOAD},
    ),
    "GET /api/status": _Shape({200: Health}),
    "GET /api/alerts": _Shape({200: Alerts}),
    "GET /api/waiting": _Shape({200: Waits}),
    "POST /api/previews/{name}": _Shape(
        {200: Preview, 400: Error, 403: Error}, body={"application/json": {"type": "object"}}
    ),
    "GET /api/calls": _Shape({200: Calls}),
    "GET /api/roll-calls": _Shape({200: RollCalls}),
    "GET /api/openapi.json": _Shape({200: dict}),
    "GET /healthz": _Shape({200: Liveness, 503: Liveness}),
    "GET /metrics": _Shape({200: _TEXT}),
    "GET /console": _Shape({200: _PAGE}, ("still",)),
    "GET /console/board": _Shape({200: LiveScreen}, ("version",)),
    "GET /console/signals": _Shape({200: Sounding}),
    "GET /console/audit": _Shape({200: _PAGE}, ("product",)),
    "GET /console/log": _Shape({200: _PAGE, 400: _PAGE}, (*FILTERS, "before")),
    "GET /console/log.csv": _Shape({200: "text/csv", 400: Error}, FILTERS),
    "GET /console/reports/{kind}/{id}": _Shape(
        {200: f"{_PAGE} text/csv application/json", 400: Error}, ("format",)
    ),
    "POST /console/login": _Shape(
        {303: None, 401: _PAGE, 429: _PAGE}, body=_form("csrf", "back", "name", "password")
    ),
    "POST /console/logout": _Shape({303: None, 403: Error}, body=_form("csrf")),
    "POST /console/actions/{name}": _Shape(
        {200: f"{_PAGE} application/json", 303: None, 400: Error, 403: Error},
        body=_form("csrf", "back", "sure"),
    ),
    "GET /console/contacts": _Shape({200: _PAGE}, ("search",)),
    "POST /console/retractions/{id}": _Shape(
        {200: _PAGE, 303: None, 400: _PAGE}, body=_form("csrf", "step", "reason", "alone")
    ),
    "POST /console/message/{mode}": _Shape(
        {200: _PAGE, 303: None, 400: _PAGE},
        body=_form("csrf", "step", "kind", "areas", "languages", "text", "text_es", "confirm"),
    ),
    "GET /feeds/{name}": _Shape({200: _FEEDS, 304: None, 400: Error}, ("area", "level")),
    "GET /cap/{identifier}.xml": _Shape({200: "application/cap+xml", 304: None}),
    "GET /products/{id}.txt": _Shape({200: _TEXT, 304: None}),
    "GET /": _Shape({200: _PAGE, 304: None}, ("area", "lang")),
    "GET /alerts.geojson": _Shape(
        {200: "application/geo+json", 304: None, 400: Error}, ("status",)
    ),
    "GET /stream": _Shape({200: "text/event-stream", 400: Error}, ("status", "after")),
    "POST /callbacks/{channel}": _Shape({204: None, 403: None}, body={"*/*": {}}),
}
_USUAL = {
    "GET": _Shape({200: _PAGE}),
    "POST": _Shape({200: _PAGE, 400: _PAGE}, body=_form()),
    "OPTIONS": _Shape({204: None}),
}

_REFUSALS = dict.fromkeys((401, 403, 429, 503), Error)

_SCHEMES = {
    "token": {"type": "http", "scheme": "bearer", "description": "`http.token`."},
    "user": {"type": "http", "scheme": "basic", "description": "One of `http.users`."},
    "session": {
        "type": "apiKey",
        "in": "cookie",
        "name": "console-ID",
        "description": "Set by logging in. ID stands for eight digits that tell stores apart.",
    },
}


@dataclass(frozen=True)
class ApiDescription:
    """ApiDescription makes the description in the site process, since that takes a second."""

    live: LiveConfig
    admin_routes: Routes
    public_routes: Routes

    async def read(self) -> Json:
        http = self.live.setup.config.http
        return await asyncio.to_thread(describe, http, self.admin_routes, self.public_routes)


def describe(http: HttpSection, admin_routes: Routes, public_routes: Routes) -> Json:
    admin = [route for route in admin_routes if isinstance(route, web.RouteDef)]
    public = [route for route in public_routes if isinstance(route, web.RouteDef)]
    servers = {
        "admin": {"url": http.admin.url, "description": "Intake, console and metrics."},
        "public": {"url": http.base_url, "description": "Feeds, CAP and pages."},
    }
    references, schemas = _schemas()
    paths: dict[str, Json] = {}
    for listener, routes in (("admin", admin), ("public", public)):
        for route in routes:
            for path, operation in _operations(route, references):
                where = {"tags": [listener], "servers": [servers[listener]]}
                guards = _security(route) if listener == "admin" else []
                if guards:
                    operation["responses"] |= _responses(_REFUSALS, references)
                operation |= where | {"security": guards}
                paths.setdefault(path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "tsunami-gateway",
            "version": version("tsunami-gateway"),
            "description": "Times in JSON are seconds since the epoch, unless they are strings.",
        },
        "servers": list(servers.values()),
        "tags": [{"name": name, "description": s["description"]} for name, s in servers.items()],
        "paths": dict(sorted(paths.items())),
        "components": {"schemas": schemas, "securitySchemes": _SCHEMES},
    }


def _schemas() -> tuple[dict[type, Json], Json]:
    """A reference for each model, and what they refer to."""
    answers = (answer for shape in SHAPES.values() for answer in shape.answers.values())
    models = dict.fromkeys([Done, *(a for a in answers if isinstance(a, type)), *ACTIONS.values()])
    found, shared = TypeAdapter.json_schemas(
        [(model, "validation", TypeAdapter(model)) for model in models],
        ref_template="#/components/schemas/{model}",
    )
    return {model: schema for (model, _), schema in found.items()}, shared["$defs"]


def _operations(route: web.RouteDef, references: dict[type, Json]) -> Iterator[tuple[str, Json]]:
    """Each action has a path of its own, so that it can have its own schema."""
    if route.path != _ACTION_PATH:
        path = _PLACEHOLDER.sub(r"{\1}", route.path)
        shape = SHAPES.get(f"{route.method} {path}") or _USUAL[route.method]
        yield path, _operation(route.method, route.path, route.handler, shape, references)
        return
    for name, model in ACTIONS.items():
        path = route.path.format(name=name)
        shape = _Shape({200: Done, 400: Error}, body={"application/json": references[model]})
        operation = _operation(route.method, path, model, shape, references)
        operation["x-right"] = model.right.value
        recorded = "With the token, the name to record the action under, percent-encoded."
        operation["parameters"] = [_parameter("X-Operator", "header") | {"description": recorded}]
        yield path, operation


def _operation(
    method: str, path: str, doer: Any, shape: _Shape, references: dict[type, Json]
) -> Json:
    summary, _, description = (inspect.getdoc(doer) or doer.__name__).partition("\n\n")
    in_path = [_parameter(name, "path", pattern) for name, pattern in _PLACEHOLDER.findall(path)]
    words = re.findall("[a-z]+", _PLACEHOLDER.sub(r"\1", path)) or ["front"]
    answers = ({404: None} if in_path else {}) | dict(shape.answers)
    body = {media_type: {"schema": schema} for media_type, schema in shape.body.items()}
    operation = {
        "operationId": "_".join([method.lower(), *words]),
        "summary": summary,
        "description": description,
        "parameters": [*in_path, *(_parameter(name, "query") for name in shape.query)],
        "requestBody": body and {"content": body},
        "responses": _responses(answers, references),
    }
    return {key: value for key, value in operation.items() if value}


def _parameter(name: str, where: str, pattern: str = "") -> Json:
    schema = {"type": "string"} | ({"pattern": f"^({pattern})$"} if pattern else {})
    return {"name": name, "in": where, "required": where == "path", "schema": schema}


def _responses(answers: Mapping[int, type | str | None], references: dict[type, Json]) -> Json:
    responses: Json = {}
    for status, answer in sorted(answers.items()):
        response: Json = {"description": HTTPStatus(status).phrase}
        if isinstance(answer, str):
            response |= {"content": {media_type: {} for media_type in answer.split()}}
        elif answer:
            response |= {"content": {"application/json": {"schema": references[answer]}}}
        responses[str(status)] = response
    return responses


def _security(route: web.RouteDef) -> list[Json]:
    if route.path in ("/healthz", "/console/login"):
        return []
    if route.path.startswith("/console"):
        schemes = ["token", "session"] if route.method == "GET" else ["session"]
    else:
        schemes = ["token", "user", "session"] if route.method == "GET" else ["token", "user"]
    return [{scheme: []} for scheme in schemes]
