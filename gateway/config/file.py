"""Reads the configuration file, and names the key of each mistake in it."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from gateway.common.errors import ConfigError
from gateway.common.text import decode
from gateway.config.advice import Key as Key
from gateway.config.advice import explain, toml_advice
from gateway.config.advice import hint as hint
from gateway.config.model import Config

ModelT = TypeVar("ModelT", bound=BaseModel)

_MAX_BYTES = 1024 * 1024
_REFERENCE = re.compile(r"\$\{(file:)?([^}]+)\}")


class Mistake(NamedTuple):
    key: Key
    text: str
    """The whole message, with the file and the key."""


def read_text(path: Path, max_bytes: int = _MAX_BYTES) -> str:
    """A file that a person saved, in whatever encoding."""
    return decode(read_bytes(path, max_bytes))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise ConfigError(f"{path}: larger than the limit of {max_bytes // 1024:,} KB")
    return data


def read_toml(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", read_text(path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: not valid TOML: {toml_advice(str(error), text)}") from None
    except RecursionError:
        raise ConfigError(f"{path}: nested too deeply") from None


def load_config(path: Path, *, only: Collection[str] | None = None) -> Config:
    """`only` names the tables that a command needs, so that it asks for no other's secrets."""
    document = {name: table for name, table in read_toml(path).items() if not only or name in only}
    tables, unresolved = expand(document, path)
    if unresolved:
        raise ConfigError(*(mistake.text for mistake in unresolved))
    return validate(Config, tables, path)


def expand(document: Mapping[str, Any], path: Path) -> tuple[dict[str, Any], list[Mistake]]:
    """A copy with its references to secrets filled in, and those that could not be."""
    unresolved: list[Mistake] = []
    try:
        return _expand(document, (), path, unresolved), unresolved
    except RecursionError:
        raise ConfigError(f"{path}: nested too deeply") from None


def validate(model: type[ModelT], table: Mapping[str, Any], path: Path, key: Key = ()) -> ModelT:
    try:
        return model.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as failure:
        raise ConfigError(*(each.text for each in _mistakes(failure, model, path, key))) from None


def mistakes_in(model: type[BaseModel], table: Mapping[str, Any], path: Path) -> list[Mistake]:
    """What `validate` would complain of."""
    try:
        model.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as failure:
        return _mistakes(failure, model, path, ())
    return []


def _mistakes(
    failure: ValidationError, model: type[BaseModel], path: Path, key: Key
) -> list[Mistake]:
    errors = failure.errors()
    # A list whose only item is wrong is also reported as too short, which would mislead.
    inner = {error["loc"][:-1] for error in errors}
    return [
        Mistake(key + error["loc"], mistake(path, key + error["loc"], explain(error, model, key)))
        for error in errors
        if error["type"] != "too_short" or error["loc"] not in inner
    ]


def mistake(path: Path, key: Key, message: str) -> str:
    return f"{path}: {key_name(key)}: {message}"


def key_name(key: Key) -> str:
    """Items of a list are counted from 1. Pydantic's own parts, such as [key], are left out."""
    written = (part for part in key if not str(part).endswith("]"))
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in written)
    return "".join(parts).lstrip(".")


def _expand(value: Any, key: Key, path: Path, unresolved: list[Mistake]) -> Any:
    """Replace `${NAME}` by an environment variable, and `${file:PATH}` by a file's content."""

    def resolve(reference: re.Match[str]) -> str:
        in_file, name = reference.groups()
        try:
            if in_file:
                folder = Path(os.environ.get("CREDENTIALS_DIRECTORY") or path.parent)
                return read_text(folder / name).strip()
            return os.environ[name]
        except KeyError:
            problem = f"the environment variable {name} is not set"
        except ConfigError as error:
            problem = str(error)
        unresolved.append(Mistake(key, mistake(path, key, problem)))
        return ""

    if isinstance(value, dict):
        return {name: _expand(item, (*key, name), path, unresolved) for name, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, (*key, n), path, unresolved) for n, item in enumerate(value)]
    return _REFERENCE.sub(resolve, value) if isinstance(value, str) else value
