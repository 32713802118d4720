"""What is public stays as it is."""

import argparse
import inspect

import timereach
import timereach.operators
import timereach.stream
from places import ROOT
from timereach.stream._cli.parser import build_parser
from timereach.stream._http.openapi import ROUTES


def parameters(function):
    """Names, kinds and defaults, without annotations."""
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=inspect.Parameter.empty) for parameter in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=inspect.Signature.empty))


def surface():
    for package in (timereach.operators, timereach.stream):
        for name in package.__all__:
            thing = getattr(package, name)
            if inspect.isclass(thing) and issubclass(thing, BaseException):
                yield f"{name}: {', '.join(base.__name__ for base in thing.__bases__)}"
                continue
            made_by_us = name in ("Events", "Outbreak", "Protection", "Reach", "Table", "Trace", "TemporalIndex")
            yield f"{package.__name__}.{name}{'' if made_by_us else parameters(thing)}"
            for member in sorted(member for member in dir(thing) if inspect.isclass(thing) and member[0] != "_"):
                value = getattr(thing, member)
                yield f"    {member}{parameters(value) if inspect.isroutine(value) else ''}"
    yield f"timereach: {' '.join(dir(timereach))}"
    for name in timereach.__all__:
        if (thing := getattr(timereach, name)).__module__ == "timereach":
            yield f"timereach.{name}{parameters(thing)}"
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        parser.complete()
        yield f"timereach {name} " + " ".join(sorted((a.option_strings or [a.metavar])[-1] for a in parser._actions))
    for path, route in ROUTES.values():
        yield f"{route.method.upper()} {path} {route.parameters}".rstrip()


def test_the_public_surface_is_as_pinned():
    """Lines may be added to surface.txt, and optional arguments to a line. Nothing may be taken away."""
    assert list(surface()) == (ROOT / "tests" / "surface.txt").read_text().splitlines()
