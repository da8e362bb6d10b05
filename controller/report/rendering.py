"""Templates to HTML. All that goes in is escaped, and the page itself forbids scripts and the network."""

from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from controller.report import wording
from controller.report.drawing import Axis


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("controller.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (wording.amount, wording.percent, wording.change, wording.day_text, wording.span_text)
    environment.filters |= {each.__name__: each for each in filters}
    environment.globals |= {"axis_over": Axis.over, "promise_text": wording.promise_text}
    return environment.get_template(template).render(version=version("hetnet-bps"), **values)
