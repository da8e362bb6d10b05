"""Settings from defaults, a file, `./.env`, the environment and flags, each overriding those before.

Nothing here imports numpy: every command loads its settings first, and some must start at once.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from controller.errors import UserError
from controller.settings.sources import (
    Key,
    Source,
    dotenv_variables,
    environment_variables,
    flag_source,
    setting_keys,
    toml_source,
    variable_source,
)
from controller.text import did_you_mean, shown

Model = TypeVar("Model", bound=BaseModel)

_ABSENT = object()
_MAX_DEPTH = 8
_SHAPES = {
    "model_type": "should be a section",
    "tuple_type": "should be a list",
    "path_type": "should be a path",
}


def read_model(path: Path, model: type[Model]) -> Model:
    """One TOML file, such as a scenario."""
    return _validate(model, [toml_source(path)])


def load_settings(model: type[Model], prefix: str, config: Path | None = None, **flags: Any) -> Model:
    """A flag of None is not given; one that is a dict merges into its section."""
    local = Path(".env")
    pointer = f"{prefix}_CONFIG"
    variables = dotenv_variables(local, prefix) if local.is_file() else []
    variables += environment_variables(os.environ, prefix)
    config = config or next((Path(v.value) for v in reversed(variables) if v.name == pointer), None)
    sources = []
    if config and config.name.lower().endswith(".env"):
        variables = dotenv_variables(config, prefix) + variables
    elif config:
        sources.append(toml_source(config))
    sources += [variable_source(model, prefix, v) for v in variables if v.name != pointer]
    return _validate(model, [*sources, flag_source(flags)])


def _validate(model: type[Model], sources: Sequence[Source]) -> Model:
    values: dict[str, Any] = {}
    for source in sources:
        for key, value in _leaves(source.values):
            if len(key) > _MAX_DEPTH:
                raise UserError(f"{source.where(key)}: too deeply nested")
            if isinstance(value, str) and "password" not in key and re.search("[\0-\x1f]", value):
                raise UserError(
                    f"{source.where(key)}: a control character; put a Windows path in single quotes"
                )
        values = _merged(values, source.values)
    try:
        return model.model_validate(_without_empty_paths(model, values))
    except ValidationError as failure:
        # A misspelt name explains a missing one, so it is told first.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise UserError(_describe(error, model, sources)) from None


def _without_empty_paths(model: type[BaseModel], values: dict[str, Any]) -> dict[str, Any]:
    """An empty path means none, where Python would take it for the working folder."""
    values = dict(values)
    for name, field in model.model_fields.items():
        value = values.get(name)
        kind = field.annotation
        if value == "" and Path in get_args(kind):
            del values[name]
        elif isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, BaseModel):
            values[name] = _without_empty_paths(kind, value)
    return values


def _leaves(value: object, key: Key = ()) -> Iterator[tuple[Key, object]]:
    if isinstance(value, dict | list) and len(key) <= _MAX_DEPTH:
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(inner, (*key, part))
    else:
        yield key, value


def _merged(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    both = {
        name for name, value in above.items() if isinstance(value, dict) and isinstance(below.get(name), dict)
    }
    return below | above | {name: _merged(below[name], above[name]) for name in both}


def _at(value: Any, key: Key) -> object:
    try:
        for part in key:
            value = value[part]
    except (LookupError, TypeError):
        return _ABSENT
    return value


def _describe(error: ErrorDetails, model: type[BaseModel], sources: Sequence[Source]) -> str:
    key = error["loc"]
    value = error["input"]
    name = ".".join(part if part.isprintable() else shown(part) for part in key if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        cause = "no such setting" + _suggestion(name, model)
    elif error["type"] == "missing":
        cause = "must be set"
    elif error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    else:
        cause = _SHAPES.get(error["type"]) or error["msg"].removeprefix("Input ").removeprefix("String ")
        secret = "password" in key or error["type"] == "model_type"
        if isinstance(value, str) and not secret and "@" not in value:
            cause += f", not {shown(value)}"
        elif isinstance(value, int | float) and not secret and abs(value) < 1e30:
            cause += f", not {value}"
    cause = re.sub(r"[^\s'\"]*@", "***@", " ".join(cause.split()))
    return ": ".join(filter(None, (_blame(key, cause, value, sources), name, cause)))


def _suggestion(name: str, model: type[BaseModel]) -> str:
    """A setting in the wrong section is as likely as a misspelt one."""
    known = [".".join(key) for key in setting_keys(model, into_lists=True)]
    section, _, last = name.rpartition(".")
    elsewhere = [other for other in known if other.rpartition(".")[2] == last]
    if elsewhere:
        return f"; did you mean {' or '.join(elsewhere)}?"
    beside = [own for home, _, own in (other.rpartition(".") for other in known) if home == section]
    return did_you_mean(last, beside) or did_you_mean(name, known)


def _blame(key: Key, cause: str, value: object, sources: Sequence[Source]) -> str:
    """The last source to set the value, or for a rule between settings, those that set one it names."""
    if isinstance(value, dict):
        words = set(re.findall(r"\w+", cause))
        named = [
            source.where(own)
            for source in sources
            for own, _ in _leaves(_at(source.values, key), key)
            if len(own) > len(key) and own[-1] in words
        ]
        if named:
            return " and ".join(dict.fromkeys(named))
    for length in range(len(key), 0, -1):
        for source in reversed(sources):
            if _at(source.values, key[:length]) is not _ABSENT:
                return source.where(key)
    return sources[0].where(key) if len(sources) == 1 and key else ""
