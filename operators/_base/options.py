"""An option is declared once, as a field of a dataclass. Its flag, its keyword and its saved setting come from that."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import field, fields
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from .errors import UsageError
from .messages import setting

_Public = TypeVar("_Public", bound=Callable[..., Any])


class Option(NamedTuple):
    """The declaration of one option."""

    default: Any
    help: str  # shown beside the flag, and after "name: " in docstrings
    key: str | None  # its key in a checkpoint, which must never change; None if a restart may change the option
    metavar: str | None = None
    choices: Sequence[str] | None = None
    limits: tuple[int, int] | None = None  # the least and the most, if it is a whole number
    parse: Callable[[Any, str], Any] | None = None  # called with the user's value and the option's name
    repeatable: bool = False


def option(default: Any, help: str, *, key: str | None, **more: Any) -> Any:
    """Return a dataclass field that declares an option. The arguments are the fields of `Option`."""
    return field(default=default, metadata={"option": Option(default, help, key, **more)})


def options_of(options_class: Any) -> dict[str, Option]:
    """Return the options that a dataclass, or an instance of one, declares. The keys are their keywords."""
    return {declared.name: declared.metadata["option"] for declared in fields(options_class) if declared.metadata}


def validate_options(values: Any) -> None:
    """Check the options of a frozen dataclass, and replace each value with its parsed form.

    Call this from `__post_init__`. An option whose default is None may be None.
    """
    for name, declared in options_of(values).items():
        value = getattr(values, name)
        if value is None and declared.default is None:
            continue
        if declared.choices and value not in declared.choices:
            raise UsageError(setting(name) + f" is {value!r}. Choose one of {', '.join(declared.choices)}.")
        if declared.limits:
            check_range(name, value, *declared.limits)
        if declared.parse:
            object.__setattr__(values, name, declared.parse(value, name))
        if isinstance(declared.default, bool):
            object.__setattr__(values, name, bool(value))


def check_range(name: str, value: Any, least: int, most: int) -> None:
    """Raise a `UsageError` unless the value of the setting `name` is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise UsageError(setting(name) + f" is {value!r}. Give a whole number from {least:,} to {most:,}.")


def saved_options(values: Any) -> dict[str, Any]:
    """Return the options that must not change across a restart, as JSON values under their checkpoint keys."""
    saved = {declared.key: getattr(values, name) for name, declared in options_of(values).items() if declared.key}
    return {key: value.canonical() if hasattr(value, "canonical") else value for key, value in saved.items()}


def with_options(options_class: Any, after: str | None = None, **defaults: Any) -> Callable[[_Public], _Public]:
    """Return a decorator that shows the `**` parameter of a public function or class as a dataclass's options.

    It rewrites the signature and the docstring. The options come first among the keyword-only parameters, or else
    directly after the parameter that `after` names. `defaults` are shown instead of the declared defaults.
    """

    def decorate(public: Any) -> Any:
        function: Any = public.__init__ if inspect.isclass(public) else public
        signature = inspect.signature(function)
        *parameters, var_keyword = signature.parameters.values()
        options = options_of(options_class)
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name, declared.default))
            for name, declared in options.items()
        ]
        positional = sum(parameter.kind != parameter.KEYWORD_ONLY for parameter in parameters)
        at = list(signature.parameters).index(after) + 1 if after else positional
        function.__signature__ = signature.replace(parameters=[*parameters[:at], *keywords, *parameters[at:]])

        def help_lines(line: re.Match[str]) -> str:
            return "\n".join(f"{line[1]}{name}: {declared.help}." for name, declared in options.items())

        public.__doc__ = public.__doc__ and re.sub(rf"( *)\*\*{var_keyword.name}:.*", help_lines, public.__doc__)
        return public

    return decorate
