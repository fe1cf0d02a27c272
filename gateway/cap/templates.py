"""CAP values and wording by level and language, from `cap_templates/` and an operator's folder."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, Self

from gateway.bulletin import Level, Status
from gateway.common.text import decode

Table = dict[str, str]
"""The keys of one file, dotted: `warning.severity`."""

_VALUES = "values"
_LANGUAGE = re.compile(r"[a-z]{2,3}")
_PLACEHOLDER = re.compile(r"\{(\w*)\}")
_CHOICES = {
    "urgency": "Immediate Expected Future Past Unknown",
    "severity": "Extreme Severe Moderate Minor Unknown",
    "certainty": "Observed Likely Possible Unlikely Unknown",
    "response_type": "Shelter Evacuate Prepare Execute Avoid Monitor Assess None",
    "eas_org": "PEP EAS WXR CIV",
}
_FORMS = {
    "same": (r"([A-Z]{3})?", "three capital letters, or empty"),
    "tag": (r"[a-zA-Z]{2,3}(-[a-zA-Z0-9]{1,8})*", "a language tag such as en-US"),
    "wea_short": (r"[^{}\\^~\[\]|]{0,90}", "at most 90 characters, none of {}\\^~[]|"),
    "wea_long": (r"[^{}\\^~\[\]|]{0,360}", "at most 360 characters, none of {}\\^~[]|"),
    "definition": (r"(?s).*", "text"),
}
_NOT_EMPTY = (r"(?s).*\S.*", "some text")


class Templates:
    """Templates gives the words and values of a CAP message, by level and language."""

    def __init__(self, files: Mapping[str, Table]) -> None:
        self._files = files

    @classmethod
    def load(cls, override_folder: Path | None = None) -> Self:
        """The shipped templates, with every key that the folder's TOML files give replaced."""
        files = {
            entry.name.removesuffix(".toml"): _parse(entry.read_bytes(), entry.name)
            for entry in resources.files("cap_templates").iterdir()
            if entry.name.endswith(".toml")
        }
        for path in _override_files(override_folder) if override_folder else ():
            name = path.stem.lower()
            if name != _VALUES and not _LANGUAGE.fullmatch(name):
                raise ValueError(f"{path}: name it values.toml, or for a language, as in fr.toml")
            try:
                table = _parse(path.read_bytes(), str(path))
            except OSError as error:
                raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
            base = files.get(name) or files["en"] | {"tag": name}
            for key, value in table.items():
                if fault := _fault(key, value, base):
                    raise ValueError(f"{path}: {key} {fault}")
            files[name] = base | table
        return cls(files)

    def value(self, section: Level | str, key: str) -> str:
        return self._files[_VALUES][f"{section}.{key}"]

    def text(self, language: str, section: Level | str, key: str, area: str = "") -> str:
        """English where the language has no file."""
        return self._wording(language)[f"{section}.{key}"].replace("{area}", area)

    def tag(self, language: str) -> str:
        return self._files[language]["tag"] if language in self._files else language

    def label(self, language: str, status: Status) -> str:
        return "" if status is Status.ACTUAL else self.text(language, status, "label")

    def sender_name(self, office: str) -> str:
        return self._files[_VALUES].get(f"offices.{office}", office)

    def _wording(self, language: str) -> Table:
        return self._files.get(language) or self._files["en"]


def _override_files(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise ValueError(f"{folder}: cannot be read as a folder: {error.strerror}") from None
    return [p for p in paths if p.suffix.lower() == ".toml" and not p.name.startswith(".")]


def _parse(data: bytes, name: str) -> Table:
    try:
        return dict(_flatten(tomllib.loads(decode(data))))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name}: {error}") from None


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, str):
            yield prefix + key, value
        else:
            raise ValueError(f"{prefix}{key} must be text in quotes")


def _fault(key: str, value: str, base: Table) -> str | None:
    name = key.rpartition(".")[2]
    if key not in base and not (key.startswith("offices.") and "tag" not in base):
        near = difflib.get_close_matches(key, base, 1)
        return "is not a known key" + (f"; did you mean {near[0]}?" if near else "")
    if key == "all-clear.response_type" and value == "AllClear":
        return None  # Only the office gives that, and never a centre's bulletin.
    if name in _CHOICES and value not in _CHOICES[name].split():
        return f"must be one of {', '.join(_CHOICES[name].split())}, not {value!r}"
    pattern, form = _FORMS.get(name, _NOT_EMPTY)
    if not re.fullmatch(pattern, value):
        return f"must be {form}"
    allowed = {"area"} if name in ("headline", "description") else set()
    if unknown := set(_PLACEHOLDER.findall(value)) - allowed:
        return f"cannot use {{{min(unknown)}}}; only headline and description take {{area}}"
    return None
