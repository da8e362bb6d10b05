"""Templates to HTML. All that goes in is escaped, and a page runs only our script, with no network."""

import base64
import hashlib
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from controller.io.formats.power_settings import change_db
from controller.report import wording
from controller.report.drawing import Axis
from controller.text import counted


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("controller.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (
        *(wording.amount, wording.percent, wording.change, wording.day_text, wording.span_text),
        *(wording.hours_text, wording.network_text, change_db, counted),
    )
    environment.filters |= {each.__name__: each for each in filters}
    environment.globals |= {"axis_over": Axis.over, "promise_text": wording.promise_text}
    script = (files("controller.report") / "templates" / "tables.js").read_text(encoding="utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return environment.get_template(template).render(
        version=version("hetnet-bps"), script=script, script_hash=script_hash, **values
    )
