"""Where settings come from. Each source can say where a value stood, so that an error can too."""

import io
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from controller.errors import UserError
from controller.io.files.text import read_text
from controller.text import did_you_mean

MAX_SETTINGS_MB = 1

Key = tuple[str | int, ...]  # the way to a value, through sections and lists

_TOML_TABLE = re.compile(r"\s*(\[\[?)([^\[\]=,]+)\]\]?\s*(#.*)?$")
_TOML_KEY = re.compile(r"\s*([^=#\[{]+)=")


@dataclass(frozen=True)
class Source:
    values: dict[str, Any]
    where: Callable[[Key], str]


@dataclass(frozen=True)
class Variable:
    name: str
    value: str
    where: str


def toml_source(path: Path) -> Source:
    text = read_text(path, MAX_SETTINGS_MB)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _toml_error(path, text, error) from None

    def where(key: Key) -> str:
        shared = [(_shared_length(key, own), -line) for line, own in _toml_keys(text)]
        length, line = max(shared, default=(0, 0))
        return f"{path}, line {-line}" if length else str(path)

    return Source(values, where)


def _toml_error(path: Path, text: str, error: Exception) -> UserError:
    if not (match := re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error))):
        return UserError(f"{path}: not TOML: a value is too long or too deeply nested")
    lines = text.rstrip("\n").split("\n")
    number = min(int(match[2] or len(lines)), len(lines))
    line = lines[number - 1]
    hint = ""
    if "\\" in line:
        hint = "; put a Windows path in single quotes"
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = "; write numbers with a decimal point"
    elif re.search("[\u2018\u2019\u201c\u201d\xa0]", line):
        hint = "; use plain quotes and plain spaces"
    elif match[1] == "Invalid value":
        hint = "; put text in quotes, and write true and false in lower case"
    elif "overwrite" in match[1] or "twice" in match[1]:
        hint = "; it is set twice"
    return UserError(f"{path}, line {number}: not TOML: {match[1]}{hint}")


def _toml_keys(text: str) -> Iterator[tuple[int, Key]]:
    """The key that each line sets. tomllib keeps no positions, and this is used only for messages."""
    table: Key = ()
    entries: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if match := _TOML_TABLE.match(line):
            table = _dotted(match[2])
            if match[1] == "[[":
                entries[table] = entries.get(table, -1) + 1
                table = (*table, entries[table])
            yield number, table
        elif match := _TOML_KEY.match(line):
            yield number, (*table, *_dotted(match[1]))


def _dotted(text: str) -> Key:
    return tuple(part.strip().strip("\"'") for part in text.split("."))


def _shared_length(one: Key, other: Key) -> int:
    return next(
        (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other))
    )


def environment_variables(environment: Mapping[str, str], prefix: str) -> list[Variable]:
    names = sorted(name for name in environment if name.upper().startswith(f"{prefix}_"))
    return [
        Variable(name.upper(), value, name) for name in names if (value := environment[name].rstrip("\r"))
    ]


def dotenv_variables(path: Path, prefix: str) -> list[Variable]:
    """Lines without the prefix belong to other programs, and are left alone even if broken."""
    from dotenv.parser import parse_stream

    variables = {}
    for binding in parse_stream(io.StringIO(read_text(path, MAX_SETTINGS_MB))):
        text = binding.original.string
        line = binding.original.line + text[: len(text) - len(text.lstrip())].count("\n")
        name = (binding.key or "").upper()
        if binding.value is None and re.match(rf"\s*(\w+\s+)?(\$env:)?{prefix}_", text, re.IGNORECASE):
            raise UserError(f"{path}, line {line}: not like NAME=value, or a quote is not closed")
        if name.startswith(f"{prefix}_"):
            variables[name] = Variable(name, binding.value or "", f"{path}, line {line}: {name}")
    return [variable for variable in variables.values() if variable.value]


def variable_source(model: type[BaseModel], prefix: str, variable: Variable) -> Source:
    from pydantic_settings import BaseSettings, EnvSettingsSource

    known = [f"{prefix}_{'__'.join(key).upper()}" for key in setting_keys(model)]
    if variable.name not in known:
        raise UserError(
            f"{variable.where}: no such setting{did_you_mean(variable.name, [*known, f'{prefix}_CONFIG'])}"
        )

    class OneVariable(EnvSettingsSource):
        def _load_env_vars(self) -> Mapping[str, str]:
            return {variable.name.lower(): variable.value}

    settings: Any = type("Variables", (model, BaseSettings), {"model_config": {"defer_build": True}})
    try:
        values = OneVariable(settings, env_prefix=f"{prefix}_", env_nested_delimiter="__")()
    except (ValueError, RecursionError):
        raise UserError(f'{variable.where}: not JSON; write a list like ["a", "b"] or [0, 0.5, 1]') from None
    return Source(values, lambda _: variable.where)


def flag_source(flags: Mapping[str, Any]) -> Source:
    def given(values: Mapping[str, Any]) -> dict[str, Any]:
        inner = {name: given(value) if isinstance(value, dict) else value for name, value in values.items()}
        return {name: value for name, value in inner.items() if value is not None and value != {}}

    def where(key: Key) -> str:
        in_section = len(key) > 1 and isinstance(flags.get(str(key[0])), dict)
        return "--" + str(key[in_section]).replace("_", "-")

    return Source(given(flags), where)


def setting_keys(model: type[BaseModel], *, into_lists: bool = False) -> Iterator[tuple[str, ...]]:
    """Every section and setting of a model."""
    for name, field in model.model_fields.items():
        yield (name,)
        kinds = (field.annotation, *get_args(field.annotation))
        for kind in kinds if into_lists or type(None) in kinds else kinds[:1]:
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from ((name, *key) for key in setting_keys(kind, into_lists=into_lists))
