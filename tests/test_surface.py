"""What is public stays as it is."""

import argparse
import inspect

import pytest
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
        parser.add_flags()
        yield f"timereach {name} " + " ".join(sorted((a.option_strings or [a.metavar])[-1] for a in parser._actions))
    for path, route in ROUTES.values():
        yield f"{route.method.upper()} {path} {route.parameters}".rstrip()


def subject(line):
    return line.split("(")[0] if "(" in line else " ".join(line.split()[:2])


def keeps(newer, older):
    """Whether every use that the older line allows means the same under the newer."""
    if "(" not in older:
        return set(older.split()) <= set(newer.split())
    old, new = (inspect.signature(eval(f"lambda {line.partition('(')[2][:-1]}: 0")) for line in (older, newer))
    places = [[p.name for p in one.parameters.values() if p.kind != p.KEYWORD_ONLY] for one in (old, new)]
    kept = [new.parameters.get(name) for name in old.parameters]
    added = [p for name, p in new.parameters.items() if name not in old.parameters]
    return (
        places[0] == places[1][: len(places[0])]
        and all(q and p.default in (p.empty, q.default) for p, q in zip(old.parameters.values(), kept, strict=True))
        and all(p.default is not p.empty for p in added)
    )


def test_the_public_surface_is_as_pinned():
    """No line of surface.txt changes. What gains an argument gets a new line, below its old one."""
    lines = (ROOT / "tests" / "surface.txt").read_text().splitlines()
    current = []
    for line, below in zip(lines, [*lines[1:], ""], strict=True):
        if subject(line) == subject(below):
            assert keeps(below, line)
        else:
            current.append(line)
    assert list(surface()) == current


@pytest.mark.parametrize(
    "newer", ["f(a, *, c=1)", "f(b, a, *, c=1)", "f(a, b, *, c=2)", "f(a, b, *, c)", "f(a, b, *, c=1, d)", "f(a, b)"]
)
def test_a_break_is_told_from_an_addition(newer):
    assert keeps("f(a, b=(), *, d=0, c=1)", "f(a, b, *, c=1)")
    assert not keeps(newer, "f(a, b, *, c=1)")
    assert not keeps("timereach run --a --c", "timereach run --a --b")
