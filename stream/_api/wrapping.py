"""This module puts a reader before an analysis of `timereach.operators`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from ...operators._analyses import add_caveats, trace, with_ids_read_by
from ...operators._base import did_you_mean, nearest, options_of
from .._reading import ReadOptions
from .arguments import read_arguments

_Declared = TypeVar("_Declared", bound=Callable[..., Any])

_READING = options_of(ReadOptions)
_ALSO_TAKEN = (
    "`events` may also be a path, a data frame, or whatever else `read_events` takes. The keywords from `source` on\n"
    "say how it is read."
)


def reading_before(analysis: Callable[..., Any]) -> Callable[[_Declared], _Declared]:
    """Return a decorator that replaces a bare declaration with `analysis`, extended by the keywords of reading.

    Type checkers see the declaration. The signature and the docstring at run time are made from those of `analysis`.
    """
    signature = _with_reading_keywords(inspect.signature(analysis))

    @functools.wraps(analysis)
    def extended(*arguments: Any, **keywords: Any) -> Any:
        for name in (name for name in keywords if name not in signature.parameters):
            hint = did_you_mean(nearest(name, signature.parameters))
            raise TypeError(f"{analysis.__name__}() has no keyword {name!r}.{hint}")
        given = signature.bind(*arguments, **keywords).arguments
        reading = {name: given.pop(name) for name in _READING if name in given}
        options = ReadOptions(**reading)
        caveats: list[str] = []
        result = analysis(**read_arguments(given, options, caveats if analysis is trace else None))
        add_caveats(result, caveats)
        return with_ids_read_by(result, str.casefold) if options.fold_case else result

    public: Any = extended
    public.__module__ = "timereach"  # where pickle looks for it
    public.__signature__ = signature
    public.__doc__ = analysis.__doc__ and _with_reading_explained(inspect.cleandoc(analysis.__doc__))
    return lambda declaration: public


def _with_reading_keywords(signature: inspect.Signature) -> inspect.Signature:
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=declared.default)
        for name, declared in _READING.items()
    ]
    events, *others = signature.parameters.values()
    return signature.replace(parameters=[events.replace(annotation="Any"), *others, *keywords])


def _with_reading_explained(docstring: str) -> str:
    *prose, arguments, example = docstring.split("\n\n")
    keywords = [f"    {name}: {declared.help}." for name, declared in _READING.items()]
    return "\n\n".join([*prose, _ALSO_TAKEN, "\n".join([arguments, *keywords]), example])
