"""This module reads and writes JSON with `Decimal` numbers, so that decimal times are never rounded."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec

_ENCODER = msgspec.json.Encoder(decimal_format="number")


def to_json(value: Any) -> bytes:
    """Encode a value, with each `Decimal` as a JSON number."""
    return _ENCODER.encode(value)


def from_json(text: bytes | str) -> Any:
    """Decode a value, with each number that has a fraction or an exponent as a `Decimal`."""
    return json.loads(text, parse_float=Decimal)


def to_json_lines(values: Sequence[Any]) -> bytes:
    return _ENCODER.encode_lines(values)
