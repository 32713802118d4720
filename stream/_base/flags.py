"""This module writes the settings in a message as the flags of the command line."""

from ...operators._base import Setting, with_settings_as

_RENAMED = {"start": "from", "stop": "to"}


def flag_of(name: str) -> str:
    return "--" + _RENAMED.get(name, name).replace("_", "-")


def in_flags(said: object) -> str:
    """Return a text, an error or a warning, with each setting that it names as a flag."""
    return with_settings_as(said, _as_flag)


def _as_flag(named: Setting) -> str:
    if named.value is None or named.value is True:
        return flag_of(named.name)
    return f"{flag_of(named.name)} {named.value}".rstrip()
