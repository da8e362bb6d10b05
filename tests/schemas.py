"""`python -m tests.schemas` writes the JSON Schema of every message to docs/schemas."""

import json

from controller.wire.topics import CHANNELS, GATEWAY_PROBE
from tests.harness.rig import ROOT

FOLDER = ROOT / "docs" / "schemas"


def schemas():
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    models = (channel.model for channel in (*CHANNELS, GATEWAY_PROBE))
    return {f"{model.__name__.lower()}.json": dialect | model.model_json_schema() for model in models}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, schema in schemas().items():
        (FOLDER / name).write_text(json.dumps(schema, indent=1) + "\n")
