"""Edits as a vendor's file. A name that its syntax cannot hold is refused, never altered."""

import re
from collections.abc import Sequence
from pathlib import Path

from jinja2 import StrictUndefined, TemplateError
from jinja2.sandbox import SandboxedEnvironment

from controller.errors import UserError
from controller.io.files.text import read_text
from controller.io.oss.dialects import BUILT_IN, TEMPLATES
from controller.io.oss.objects import Edit
from controller.model.inventory import Vendor
from controller.text import shown

_WORD = r"[A-Za-z0-9_.+-]+"


def render(vendor: Vendor, edits: Sequence[Edit], is_undo: bool, templates: Path | None) -> str:
    name = TEMPLATES[vendor]
    path = templates / name if templates and (templates / name).is_file() else BUILT_IN / name
    environment = SandboxedEnvironment(
        autoescape=".xml" in name, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {each.__name__: each for each in (word, rdn, enm_value, mml_value, mml_ne)}
    try:
        return environment.from_string(read_text(path)).render(edits=edits, is_undo=is_undo)
    except (TemplateError, TypeError, ArithmeticError) as error:
        line = getattr(error, "lineno", None)
        raise UserError(f"{path}{f', line {line}' if line else ''}: {error}") from None


def _checked(text: object, form: str, place: str) -> str:
    if not (re.fullmatch(form, str(text)) and str(text).isprintable()):
        raise UserError(
            f"{shown(str(text))} cannot be written safely {place}; correct it, or leave its row out"
        )
    return str(text)


def word(text: object) -> str:
    return _checked(text, _WORD, "without quotes")


def rdn(text: object) -> str:
    """One name within a quoted FDN, where nothing can be escaped."""
    return _checked(text, r'[^",=\\*;]+', "in an FDN")


def enm_value(text: str) -> str:
    return text if re.fullmatch(_WORD, text) else '"' + _checked(text, r'[^"\\]+', "in an ENM file") + '"'


def mml_value(text: str) -> str:
    """MML joins the parts of a time with `&`."""
    return text.replace(":", "&") if re.fullmatch("[0-9:]+", text) else word(text)


def mml_ne(text: object) -> str:
    return "{" + _checked(text, r'(?!.*(//|/\*))[^{}",;]+', "as the NE of an MML command") + "}"
