"""Write docs/reference/settings.md from the settings models.

A key's meaning is the docstring under its field. After changing a model, run this from the top of
the checkout:

    python -m scripts.make_settings_page
"""

import ast
import inspect
import json
import tomllib
from collections.abc import Iterator
from enum import Enum
from functools import cache
from importlib.metadata import EntryPoint
from ipaddress import IPv4Address
from itertools import pairwise
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, IPvAnyNetwork, SecretStr
from pydantic.fields import FieldInfo

from gateway.config.model import Config, Listener
from gateway.contract import ChannelSettings, SourceSettings

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/reference/settings.md"

OPENING = """\
<!-- Do not edit. Change the settings model, and run: python -m scripts.make_settings_page -->

# Settings

This page lists every key of `gateway.toml`, for whoever sets up the gateway.
[Configuration](configuration.md) explains the file itself, with its paths and secrets. The pages on
[channels](../channels/README.md) and [sources](../sources/README.md) have examples to copy.
`NAME` stands for a name that you choose.
"""

TYPE_NAMES = {
    str: "text",
    int: "whole number",
    float: "number",
    bool: "`true` or `false`",
    Path: "path",
    SecretStr: "secret",
    Listener: '`"host:port"`',
    IPv4Address: "IP address",
    IPvAnyNetwork: "IP address or network",
}
LIMIT_WORDS = {
    "ge": "at least {}",
    "gt": "above {}",
    "le": "at most {}",
    "min_length": "length at least {}",
    "max_length": "length at most {}",
}
ADAPTERS = {
    "channels": ("channel", "tsunami_gateway.adapters", ChannelSettings),
    "sources": ("source", "tsunami_gateway.sources", SourceSettings),
}
FIRST_ADAPTERS = ("email", "gts")
"""Other adapters share their keys, and refer to them."""

Model = type[BaseModel]


@cache
def docstrings(model: type) -> dict[str, str]:
    """The docstring under each field that the class itself declares, on one line."""
    (definition,) = ast.parse(inspect.getsource(model)).body
    found = {}
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def declarer(model: Model, name: str) -> type:
    """The class that declares a field, which may be a base of the model."""
    return next(base for base in model.__mro__ if name in inspect.get_annotations(base))


def meaning(model: Model, name: str) -> str:
    owner = declarer(model, name)
    if name not in docstrings(owner):
        raise ValueError(f"{owner.__module__}.{owner.__name__}.{name} needs a docstring under it")
    return docstrings(owner)[name]


def unwrap(annotation: Any) -> tuple[Any, list[Any]]:
    """The plain type and its constraints. Of a union, the first member stands for all."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return unwrap(arguments[0])
    if origin is Annotated:
        plain, constraints = unwrap(arguments[0])
        for extra in arguments[1:]:
            constraints += extra.metadata if isinstance(extra, FieldInfo) else [extra]
        return plain, constraints
    return annotation, []


def sub_table(annotation: Any, path: str) -> tuple[Model, str] | None:
    """If a key holds tables of settings, their model and their header in the file."""
    plain, header = unwrap(annotation)[0], f"[{path}]"
    if get_origin(plain) is dict:
        plain, header = unwrap(get_args(plain)[1])[0], f"[{path}.NAME]"
    elif get_origin(plain) is tuple:
        plain, header = unwrap(get_args(plain)[0])[0], f"[[{path}]]"
    return (plain, header) if BaseModel in getattr(plain, "__mro__", ()) else None


def type_in_words(annotation: Any) -> str:
    plain, constraints = unwrap(annotation)
    origin, arguments = get_origin(plain), get_args(plain)
    if origin is tuple:
        count = "" if ... in arguments else f" of {len(arguments)}"
        words = f"list{count} ({type_in_words(arguments[0])})"
    elif origin is dict:
        words = f"table ({type_in_words(arguments[1])})"
    elif origin is Literal or issubclass(plain, Enum):
        *others, last = (f"`{choice}`" for choice in arguments or plain)
        words = f"{', '.join(others)} or {last}"
    else:
        words = TYPE_NAMES[plain]
    limits = [
        "not empty" if (attribute, limit) == ("min_length", 1) else phrase.format(limit)
        for attribute, phrase in LIMIT_WORDS.items()
        for constraint in constraints
        if (limit := getattr(constraint, attribute, None)) is not None
    ]
    return ", ".join([words, *limits])


def as_toml(value: Any) -> str:
    match value:
        case Listener() | Path():
            return json.dumps(str(value))
        case BaseModel():
            return as_toml(value.model_dump(exclude_defaults=True))
        case dict():
            return "{ " + ", ".join(f"{key} = {as_toml(v)}" for key, v in value.items()) + " }"
    return json.dumps(value)


def default_in_words(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None or isinstance(default, BaseModel):
        return "not set"
    return "empty" if default in ((), {}) else f"`{as_toml(default)}`"


def link(title: str, text: str = "") -> str:
    return f"[{text or title}](#{title.replace(' ', '-')})"


class Page:
    """Page gathers the sections. It describes a shared key once, and links to it afterwards."""

    def __init__(self) -> None:
        self.sections: dict[str, str] = {}
        """The text under each title."""
        self._title_of_table: dict[Model, str] = {}
        self._title_of_key: dict[tuple[type, str], str] = {}

    def add(self, title: str, level: int, header: str, opening: str, model: Model) -> None:
        """Add a section for one table, and one for each sub-table that has none yet."""
        self.sections[title] = ""  # This keeps its place ahead of its sub-tables.
        self._title_of_table[model] = title
        rows, shared = [], {}
        for name in model.model_fields:
            home = self._title_of_key.setdefault((declarer(model, name), name), title)
            if home == title:
                rows.append(self._row(title, level, header, model, name))
            elif home not in ADAPTERS:
                shared.setdefault(home, []).append(f"`{name}`")
        parts = [f"{'#' * level} {title}", f"Write it as `{header}`. {opening}".strip()]
        for home, keys in shared.items():
            parts.append(f"It takes these keys of {link(home)}: {', '.join(keys)}.")
        if rows:
            parts.append(
                "\n".join(["| Key | Value | Default | Meaning |", "|---" * 4 + "|", *rows])
            )
        self.sections[title] = "\n\n".join(parts)

    def _row(self, title: str, level: int, header: str, model: Model, name: str) -> str:
        field = model.model_fields[name]
        key = field.alias or name
        if table := sub_table(field.annotation, f"{header.strip('[]')}.{key}"):
            inner, inner_header = table
            if inner not in self._title_of_table:
                self.add(f"{title} {key}", level + 1, inner_header, "", inner)
            value = link(self._title_of_table[inner], "table")
        else:
            value = type_in_words(field.rebuild_annotation())
        return f"| `{key}` | {value} | {default_in_words(field)} | {meaning(model, name)} |"


def built_in_adapters(group: str) -> list[EntryPoint]:
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"][
        group
    ]
    names = sorted(declared, key=lambda name: (name not in FIRST_ADAPTERS, name))
    return [EntryPoint(name, declared[name], group) for name in names]


def add_adapters(page: Page, table: str) -> Iterator[str]:
    """Add the keys that all channels or all sources have, and each adapter's. Yield the links."""
    noun, group, common = ADAPTERS[table]
    header = f"[{table}.NAME]"
    page.add(table, 2, header, meaning(Config, table), common)
    yield link(table, f"every {noun}")
    for entry in built_in_adapters(group):
        title = f"{entry.name} {noun}" if entry.name in page.sections else entry.name
        opening = f'Set `adapter = "{entry.name}"`.'
        opening += "".join(f" It needs the `{extra}` extra." for extra in entry.extras)
        page.add(title, 3, header, opening, entry.load().settings_model)
        yield link(title, entry.name)


def render() -> str:
    page, links = Page(), []
    for name, field in Config.model_fields.items():
        if name not in ADAPTERS:
            model, header = sub_table(field.annotation, name)
            page.add(name, 2, header, meaning(Config, name), model)
            links.append(link(name))
    contents = [f"- Tables: {', '.join(links)}"]
    contents += [f"- {name.title()}: {', '.join(add_adapters(page, name))}" for name in ADAPTERS]
    return "\n\n".join([OPENING.strip(), "\n".join(contents), *page.sections.values()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
