"""Settings as the command line spells them."""

from ...operators._base import spelled

_RENAMED = {"start": "from", "stop": "to"}


def flag_of(name: str) -> str:
    return "--" + _RENAMED.get(name, name).replace("_", "-")


def in_flags(said: object) -> str:
    """A text, an error or a warning, with each setting that it names as a flag."""
    return spelled(said, lambda named: f"{flag_of(named.name)} {named.value or ''}".rstrip())
