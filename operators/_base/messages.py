"""Messages that name settings. They read as Python keywords, and a command line can spell them as its flags."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Setting(NamedTuple):
    name: str
    value: str | None = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value!r}"


class Message(str):
    """Text that knows which of its words are settings. It keeps them through `+`, but not inside an f-string."""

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


def setting(name: str, value: str | None = None) -> Message:
    return Message(Setting(name, value))


def spelled(said: object, spell: Callable[[Setting], str]) -> str:
    """A text, an error or a warning, with its settings as `spell` writes them."""
    text = said.args[0] if isinstance(said, Exception) and said.args else said
    if not isinstance(text, Message):
        return str(said)
    return "".join(spell(part) if isinstance(part, Setting) else part for part in text.parts)
