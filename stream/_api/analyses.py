"""Each analysis of `timereach.operators`, with a reader before it."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from ...operators._analyses import distances as _distances
from ...operators._analyses import reach as _reach
from ...operators._analyses import trace as _trace
from ...operators._analyses import with_ids_read_by
from ...operators._base import did_you_mean, nearest, options_of
from ...operators._outbreaks import outbreak as _outbreak
from ...operators._outbreaks import protect as _protect
from .._reading import ReadOptions
from .arguments import as_read

_Rest = ParamSpec("_Rest")
_Result = TypeVar("_Result")

_READING = options_of(ReadOptions)
_ALSO_TAKEN = (
    "`events` may also be a path, a data frame, or whatever else `read_events` takes. The keywords from `source` on\n"
    "say how it is read."
)


def _also_reading(analysis: Callable[Concatenate[Any, _Rest], _Result]) -> Callable[Concatenate[Any, _Rest], _Result]:
    signature = _with_reading_keywords(inspect.signature(analysis))

    @functools.wraps(analysis)
    def extended(*arguments: Any, **keywords: Any) -> _Result:
        for name in (name for name in keywords if name not in signature.parameters):
            hint = did_you_mean(nearest(name, signature.parameters))
            raise TypeError(f"{analysis.__name__}() has no keyword {name!r}.{hint}")
        given = signature.bind(*arguments, **keywords).arguments
        reading = {name: given.pop(name) for name in _READING if name in given}
        call: Any = analysis
        options = ReadOptions(**reading)
        result: Any = call(**as_read(given, options))
        return with_ids_read_by(result, str.casefold) if options.fold_case else result

    public: Any = extended
    public.__module__ = "timereach"  # where pickle looks for it
    public.__signature__ = signature
    public.__doc__ = analysis.__doc__ and _with_reading_explained(inspect.cleandoc(analysis.__doc__))
    return public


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


reach = _also_reading(_reach)
trace = _also_reading(_trace)
distances = _also_reading(_distances)
outbreak = _also_reading(_outbreak)
protect = _also_reading(_protect)
