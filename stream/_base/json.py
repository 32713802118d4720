"""JSON whose decimal times stay exact."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec

_ENCODER = msgspec.json.Encoder(decimal_format="number")


def to_json(value: Any) -> bytes:
    return _ENCODER.encode(value)


def from_json(text: bytes | str) -> Any:
    return json.loads(text, parse_float=Decimal)


def to_json_lines(values: Sequence[Any]) -> bytes:
    return _ENCODER.encode_lines(values)
