"""Seeded damage to a good file, for the tests that nothing but a one-line UserError leaves a reader."""

import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from controller.errors import UserError

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=80, suppress_health_check=list(HealthCheck)
)

_AWKWARD = (
    *(
        "",
        "0",
        "1",
        "-1",
        "nan",
        "inf",
        "1e999",
        "1e-999",
        "9" * 400,
        "1,234",
        "²",
        "١٢",
        "90",
        "-180",
        "360",
    ),
    *(
        '"',
        "'",
        ",",
        ";",
        "\t",
        "|",
        "\n",
        "\r",
        "\0",
        "\ufeff",
        "[",
        "]",
        "{",
        "=",
        "#",
        "/+",
        "<b>",
        "micro",
    ),
)


@st.composite
def damaged(draw, text):
    """Some of its words and separators replaced or repeated, and perhaps some bytes spliced in."""
    parts = re.split(r"([,=\n])", text)
    for _ in range(draw(st.integers(1, 3))):
        new = st.one_of(st.sampled_from(_AWKWARD), st.sampled_from(parts), st.text(max_size=4))
        parts[draw(st.sampled_from(range(len(parts))))] = draw(new)
    data = "".join(parts).encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16"])))
    if draw(st.integers(0, 4)) == 4:
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.binary(max_size=3)) + data[at + draw(st.integers(0, 50)) :]
    return data


def outcome(read, *arguments):
    """What was read, or None after a proper refusal."""
    try:
        return read(*arguments)
    except UserError as error:
        message = str(error)
    assert len(message.splitlines()) == 1
    return None
