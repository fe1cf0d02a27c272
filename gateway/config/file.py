"""Reads the configuration file, and names the key of each mistake in it."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gateway.common.errors import ConfigError
from gateway.common.text import decode
from gateway.config.model import Config

ModelT = TypeVar("ModelT", bound=BaseModel)
Key = tuple[str | int, ...]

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
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: not valid TOML: {error}") from None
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
        Mistake(key + error["loc"], mistake(path, key + error["loc"], _explain(error, model)))
        for error in errors
        if error["type"] != "too_short" or error["loc"] not in inner
    ]


def mistake(path: Path, key: Key, message: str) -> str:
    return f"{path}: {key_name(key)}: {message}"


def key_name(key: Key) -> str:
    """Items of a list are counted from 1."""
    parts = (f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key if p != "[key]")
    return "".join(parts).lstrip(".")


def hint(word: str, known: Iterable[str]) -> str:
    choices = sorted(known)
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'did you mean "{close[0]}"?'
    return f"known: {', '.join(choices) or 'none'}"


def _explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    match error["type"]:
        case "extra_forbidden":
            *table, name = error["loc"]
            return f"unknown key; {hint(str(name), _keys(model, table))}"
        case "missing":
            return "is required"
        case "tuple_type" | "list_type":
            return 'must be a list, such as ["a", "b"]'
        case "too_short":
            return "must not be empty"
        case "model_type" | "dict_type":
            return "must be a table"
    return error["msg"].removeprefix("Value error, ").replace("Input should", "should")


def _keys(model: type[BaseModel], table: Iterable[str | int]) -> Iterable[str]:
    for name in table:
        if field := model.model_fields.get(str(name)):
            model = next(iter(_models_in(field.annotation)), model)
    return model.model_fields


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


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
