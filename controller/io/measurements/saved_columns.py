"""What a user has said of an export's columns, saved as settings for the next one."""

import json
import tomllib
from pathlib import Path

from controller.errors import UserError
from controller.io.files.output import write_text
from controller.io.files.text import read_text
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.measurements.table_fields import Chosen

_SAVED = ("columns", "date_order")


def save_columns(config: MeasurementsConfig, path: Path) -> None:
    """A file that holds any other setting is not replaced."""
    if path.is_file() and not _holds_only_columns(path):
        raise UserError(f"cannot write {path}: it holds more than saved columns; name another file")
    texts = (f"{field}={heading}" for field, heading in Chosen(config.columns).headings.items())
    lines = [
        "[measurements]",
        "columns = [",
        *(f"    {json.dumps(text, ensure_ascii=False)}," for text in texts),
        "]",
    ]
    if config.date_order != "auto":
        lines.append(f'date_order = "{config.date_order}"')
    write_text(path, "\n".join(lines) + "\n")


def _holds_only_columns(path: Path) -> bool:
    try:
        settings = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError:
        return False
    section = settings.pop("measurements", {})
    return not settings and isinstance(section, dict) and section.keys() <= set(_SAVED)
