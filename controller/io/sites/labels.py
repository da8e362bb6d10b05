"""What a list says of a cell for people and for its vendor's tools. None of it changes the radio model."""

import re
from typing import TypedDict

from controller.io.tables.header import fold
from controller.io.tables.table import Table
from controller.model.inventory import MAX_NAME_LENGTH, Layer, Vendor

_VENDORS: dict[Vendor, str] = {
    "ericsson": "eric.*|eri|e|爱立信",
    "huawei": "huawei.*|hua|hw|华为",
    "nokia": "nokia.*|nok|nsn|诺基亚.*",
}
_LAYERS: dict[Layer, str] = {"coverage": "coverage|cov|覆盖", "capacity": "capacity|cap|容量"}


class Labels(TypedDict):
    """Fields of `Equipment`."""

    name: str | None
    site_name: str | None
    vendor: Vendor | None
    layer: Layer | None


def read_labels(table: Table) -> list[Labels]:
    vendors = {text: _vendor_of(text) for text in set(table.texts("vendor"))}
    layers = {text: layer_of(text) for text in set(table.texts("layer"))}
    return [
        Labels(name=_name(name), site_name=_name(site), vendor=vendors[vendor], layer=layers[layer])
        for name, site, vendor, layer in zip(
            *map(table.texts, ("cell_name", "name", "vendor", "layer")), strict=True
        )
    ]


def layer_of(text: str) -> Layer | None:
    word = re.sub("(?:layer|cell|层)$", "", fold(text))
    return next((layer for layer, words in _LAYERS.items() if re.fullmatch(words, word)), None)


def _vendor_of(text: str) -> Vendor | None:
    return next((vendor for vendor, words in _VENDORS.items() if re.fullmatch(words, fold(text))), None)


def _name(text: str) -> str | None:
    name = " ".join(text.split())[:MAX_NAME_LENGTH].rstrip()
    return name if name and name.isprintable() else None
