"""Says what to write in the place of a mistake in a TOML file.

A value may be a secret, so the advice repeats one only where its key cannot hold a secret.
"""

import difflib
import json
import re
from collections.abc import Iterable
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

Key = tuple[str | int, ...]

_HOST = 'a host\'s name or IP address alone, with no port or spaces, such as "host.example.org"'
_DOMAIN = 'a domain name with no @ or spaces, such as "example.org"'
_FORMS = {
    "account_sid": "the account's SID as the provider shows it, which starts with AC",
    "caller": 'a number or an account with no spaces, such as "+17585550100"',
    "centre": 'the centre\'s four capital letters, such as "PHEB"',
    "circuit_id": 'three capital letters, such as "TGA"',
    "domain": _DOMAIN,
    "ehlo_name": 'this machine\'s full name, such as "gateway.example.org", or "[192.0.2.1]"',
    "emwin_suffix": 'two capital letters or digits, such as "US"',
    "folder": 'the name of a folder on one line, such as "INBOX"',
    "host": _HOST,
    "languages": 'a code of two letters, such as "en" or "es"',
    "name": 'up to 60 characters on one line, such as "National Emergency Office"',
    "nickname": "up to 64 letters, digits, dots and hyphens, with no spaces",
    "office": "four capital letters or digits that start with a letter, as in a bulletin's heading,"
    ' such as "TLPL"; the office\'s full name goes in `name`',
    "selector": 'the part of the DKIM record\'s name before ._domainkey, such as "mail"',
    "standby_host": _HOST,
    "subject_pattern": 'some text, such as "{subject}"',
    "test_locations": 'a SAME code of six digits in quotation marks, such as "006023"',
    "time": 'the hour and the minute with two digits each, such as "09:30"',
    "trusted_server": 'the name that your mail server gives itself, such as "mx.example.org"',
    "username": "the account's name alone, as its provider gives it",
    "zones": 'the code of a zone or county in capitals, such as "CAZ101"',
}
"""What the keys that are checked by a pattern take."""
_TYPES = {
    "bool": "must be true or false, without quotation marks",
    "int": "must be a whole number, without a unit",
    "float": "must be a number, such as 30 or 0.5, without a unit",
    "finite": "must be a number, such as 30 or 0.5",
    "string_type": "must be one piece of text, in quotation marks",
    "path": "must be the path of a file or folder, in quotation marks",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
}
"""By the type of pydantic's error, or by its first word."""
_SLIPS = (
    (
        r"[\u201c\u201d\u2018\u2019\u00ab\u00bb]",
        'write straight quotation marks ("), not curly ones',
    ),
    (r'=\s*"[^"]*\\', "put text that has backslashes between single quotation marks"),
    (r"=\s*(?:True|False|TRUE|FALSE|(?i:yes|no|on|off))\s*(#|$)", "write true or false"),
    (r"=\s*(#|$)", "give the key a value, or delete the line"),
    (r"^\s*[\w.-]+\s*:", 'write "=" between a key and its value'),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"""^[^"']*"[^"]*$""", "close the quotation mark"),
    (r"""=\s*["'][^"']*["']\s*,""", 'put several values in a list, as in ["a", "b"]'),
    (r"""["']\s+["']""", "put a comma between the items of a list"),
    (r"""=\s*\[?\s*(?!true|false)[^\s"'\[{]""", "put text in quotation marks, and a number alone"),
    (r"^\s*\[[^\]]*\w \w", "write a table's name without spaces, as in [lists.duty-officers]"),
)
"""What a line that is not valid TOML may look like, and what to do then."""


def hint(word: str, known: Iterable[str]) -> str:
    choices = sorted(known)
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'did you mean "{close[0]}"?'
    return f"known: {', '.join(choices) or 'none'}"


def toml_advice(complaint: str, text: str) -> str:
    """The parser's complaint, and how to fix its line if that can be told."""
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    header = re.match(r"\s*\[+\s*([\w.-]+)\s*\]", line)
    if header and complaint.startswith("Cannot"):
        advice = f"[{header[1]}] may stand only once; join the two, or give them different names"
        if header[1].startswith("routes"):
            advice = "write [[routes]], with two pairs of brackets, above every route"
    elif complaint.startswith("Cannot overwrite"):
        advice = "this key is already in its table; is the [heading] of a new table missing?"
    else:
        advice = next((advice for look, advice in _SLIPS if re.search(look, line)), "")
    return f"{complaint}; {advice}" if advice else complaint


def explain(error: ErrorDetails, model: type[BaseModel], outer: Key = ()) -> str:
    """What to write instead. `outer` is the key of the table that the model describes."""
    kind, value, where = error["type"], error["input"], error["loc"]
    names = [part for part in (*outer, *where) if isinstance(part, str) and part != "[key]"]
    field = _field(model, where)
    match kind:
        case "extra_forbidden":
            return f"unknown key; {_unknown_key(where, model)}"
        case "missing" if isinstance(where[-1], int):
            return "is missing from its list"
        case "missing":
            return f"is required; add {_example(names, field)}"
        case "tuple_type" | "list_type" | "set_type" | "frozen_set_type":
            return _as_a_list(names, field, value)
        case "model_type" | "dict_type" | "model_attributes_type":
            return _as_a_table(names, where, model, value)
        case "string_pattern_mismatch":
            return _in_its_form(names[-1], field, value, error["ctx"]["pattern"])
        case "too_long":
            return f"may have at most {error['ctx']['max_length']} items"
    said = re.sub(r"^(Value error, |Input |String )", "", error["msg"])
    return _TYPES.get(kind) or _TYPES.get(kind.partition("_")[0]) or said


def _in_its_form(name: str, field: FieldInfo | None, value: str, pattern: str) -> str:
    if value != value.strip() and re.search(pattern, value.strip()):
        return "write it without the spaces around it"
    if value != value.upper() and re.search(pattern, value.upper()):
        return "write it in capital letters"
    if field and (field.description or field.examples):  # Another's adapter may give these.
        example = f", such as {json.dumps(field.examples[0])}" if field.examples else ""
        return f"write {field.description or 'it in the right form'}{example}"
    if name in _FORMS:
        return f"write {_FORMS[name]}"
    return "has the wrong length, or a character that it may not hold; see the adapter's manual"


def _as_a_list(names: list[str], field: FieldInfo | None, value: Any) -> str:
    if field and _models_in(field.annotation):
        heading = f"[[{'.'.join(names)}]]"
        return f"write {heading}, with two pairs of brackets and no name in them, above each one"
    may_be_secret = not field or "Secret" in repr(field.annotation)
    if isinstance(value, str) and not may_be_secret and re.fullmatch(r"[\w *,;.-]{1,80}", value):
        items = [item.strip() for item in re.split("[,;]", value) if item.strip()]
        return f"must be a list; write {names[-1]} = {json.dumps(items, ensure_ascii=False)}"
    return f"must be a list; put it in square brackets, as in {names[-1]} = [...]"


def _as_a_table(names: list[str], where: Key, model: type[BaseModel], value: Any) -> str:
    if where and isinstance(where[-1], int):
        return f"must be a table; write [[{'.'.join(names)}]] on a line, and its keys below that"
    if _holds_named_tables(_field(model, where[:-1])):  # The name was left out of the heading.
        names = [*names[:-1], names[-1] if isinstance(value, list) else "NAME"]
    elif _holds_named_tables(_field(model, where)):
        names = [*names, "NAME"]
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"write [{'.'.join(names)}], with one pair of brackets"
    return f"must be a table; write [{'.'.join(names)}] on a line, and its keys below that"


def _holds_named_tables(field: FieldInfo | None) -> bool:
    if not field or get_origin(field.annotation) is not dict:
        return False
    inner = get_args(field.annotation)[1]
    return get_origin(inner) is dict or bool(_models_in(inner))


def _unknown_key(where: Key, model: type[BaseModel]) -> str:
    """A key in the wrong place belongs to whichever [heading] is above it."""
    name, keys = str(where[-1]), _table(model, where[:-1]).model_fields
    shapes: dict[Any, str] = {tuple: "[[{}]]", dict: "[{}.NAME]"}
    homes = [
        shapes.get(get_origin(field.annotation), "[{}]").format(table)
        for table, field in model.model_fields.items()
        if any(name in each.model_fields for each in _models_in(field.annotation))
    ]
    if homes and not difflib.get_close_matches(name.lower(), keys, n=1, cutoff=0.8):
        return f"it belongs under {' or '.join(homes)}"
    return hint(name, keys)


def _example(names: list[str], field: FieldInfo | None) -> str:
    if field and _models_in(field.annotation):
        return f"the table [{'.'.join(names)}]"
    is_list = field and get_origin(field.annotation) in (tuple, list)
    is_number = field and field.annotation in (int, float)
    value = '["..."]' if is_list else "NUMBER" if is_number else '"..."'
    return f"the line {names[-1]} = {value}"


def _table(model: type[BaseModel], where: Key) -> type[BaseModel]:
    """The model of the innermost table on the way to a key."""
    is_a_name = False
    for part in where:
        field = None if is_a_name else model.model_fields.get(str(part))
        is_a_name = bool(field and get_origin(field.annotation) is dict)
        model = next(iter(_models_in(field and field.annotation)), model)
    return model


def _field(model: type[BaseModel], where: Key) -> FieldInfo | None:
    """That of a key, or of the list that it is an item of."""
    while where and isinstance(where[-1], int):
        where = where[:-1]
    return _table(model, where[:-1]).model_fields.get(str(where[-1])) if where else None


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]
