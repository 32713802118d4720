"""Settings as the command line spells them."""

from ...operators._base import Setting, spelled

_RENAMED = {"start": "from", "stop": "to"}


def flag_of(name: str) -> str:
    return "--" + _RENAMED.get(name, name).replace("_", "-")


def in_flags(said: object) -> str:
    """Return a text, an error or a warning, with each setting that it names as a flag."""
    return spelled(said, _as_flag)


def _as_flag(named: Setting) -> str:
    if named.value is None or named.value is True:
        return flag_of(named.name)
    return f"{flag_of(named.name)} {named.value}".rstrip()
