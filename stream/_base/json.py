"""JSON whose decimal times stay exact."""

from collections.abc import Sequence
from typing import Any

import msgspec

_ENCODER = msgspec.json.Encoder(decimal_format="number")


def to_json(value: Any) -> bytes:
    return _ENCODER.encode(value)


def to_json_lines(values: Sequence[Any]) -> bytes:
    return _ENCODER.encode_lines(values)
