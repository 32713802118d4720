"""This module builds messages that name settings: as keywords in Python, and as flags on the command line."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from string import Formatter
from typing import Any, NamedTuple


class Setting(NamedTuple):
    """A setting that a message names, perhaps with a value. The value True stands for a switch that is turned on."""

    name: str
    value: str | int | None = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value!r}"


class Message(str):
    """Text that knows which of its words are settings.

    It keeps them through `+` and `joined`. An f-string, `str.join` and the other methods of `str` lose them.
    """

    parts: tuple[str | Setting, ...]

    def __new__(cls, *parts: str | Setting) -> Message:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str) -> Message:
        return Message(*self.parts, *_parts(other))

    def __radd__(self, other: str) -> Message:
        return Message(*_parts(other), *self.parts)

    def __reduce__(self) -> Any:
        return Message, self.parts


def _parts(text: str) -> tuple[str | Setting, ...]:
    return text.parts if isinstance(text, Message) else (text,)


def setting(name: str, value: str | int | None = None) -> Message:
    """Name a setting in a message: `max_wait='1h'` for a Python caller, and as its flag on the command line."""
    return Message(Setting(name, value))


def phrase(template: str, *values: object, **named: object) -> Message:
    """Fill in a template as `str.format` does, but keep the settings that the values name.

    >>> phrase("Raise {}, or keep fewer than {count:,}.", setting("memory"), count=2000)
    'Raise memory, or keep fewer than 2,000.'
    """
    formatter = Formatter()
    unnamed = iter(values)
    parts: list[str | Setting] = []
    for literal, field, form, conversion in formatter.parse(template):
        parts.append(literal)
        if field is None:
            continue
        value = named[field] if field else next(unnamed)
        if isinstance(value, Message):
            parts += value.parts
        else:
            parts.append(format(formatter.convert_field(value, conversion), form or ""))
    return Message(*parts)


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as `str.join` does, but keep the settings that they name."""
    parts = [part for text in texts for part in (separator, *_parts(text))]
    return Message(*parts[1:])


def text_of(message: object) -> str:
    """Return the text of an error or a warning, with the settings that it names. Anything else is made a `str`."""
    text = message.args[0] if isinstance(message, Exception) and message.args else message
    return text if isinstance(text, Message) else str(message)


def with_settings_as(message: object, format_setting: Callable[[Setting], str]) -> str:
    """Return a text, an error or a warning as plain text, with each setting as `format_setting` writes it."""
    return "".join(format_setting(part) if isinstance(part, Setting) else part for part in _parts(text_of(message)))
