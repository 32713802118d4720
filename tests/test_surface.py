"""What is public stays as it is, and the code keeps its shape."""

import argparse
import ast
import graphlib
import inspect
from pathlib import Path

import timereach.operators
import timereach.stream
from timereach.stream._cli.parser import build_parser
from timereach.stream._http.openapi import ROUTES

ROOT = Path(__file__).parent.parent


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
            made_by_us = name in ("Events", "Reach", "Table", "Trace", "TemporalIndex")
            yield f"{package.__name__}.{name}{'' if made_by_us else parameters(thing)}"
            for member in sorted(member for member in dir(thing) if inspect.isclass(thing) and member[0] != "_"):
                value = getattr(thing, member)
                yield f"    {member}{parameters(value) if inspect.isroutine(value) else ''}"
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        yield f"timereach {name} " + " ".join(sorted((a.option_strings or [a.metavar])[-1] for a in parser._actions))
    for path, route in ROUTES.values():
        yield f"{route.method.upper()} {path} {route.parameters}".rstrip()


def test_the_public_surface_is_as_pinned():
    """Lines may be added to surface.txt, and optional arguments to a line. Nothing may be taken away."""
    assert list(surface()) == (ROOT / "tests" / "surface.txt").read_text().splitlines()


def imports():
    """Each module's imports of the others, those inside functions too."""
    found = {}
    for path in (*ROOT.glob("operators/**/*.py"), *ROOT.glob("stream/**/*.py")):
        tree = ast.parse(path.read_text())
        typing_only = [node for node in tree.body if isinstance(node, ast.If)]
        nodes = [node for top in tree.body if top not in typing_only for node in ast.walk(top)]
        found[path] = set()
        for node in (node for node in nodes if isinstance(node, ast.ImportFrom) and node.level):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for place in (base, *(base / alias.name for alias in node.names)):
                found[path] |= {place.with_suffix(".py")} if place.with_suffix(".py").is_file() else set()
    return found


def test_no_import_cycle_and_operators_never_import_stream():
    found = imports()
    graphlib.TopologicalSorter(found).prepare()
    assert sum(map(len, found.values())) > 300
    for path, used in found.items():
        assert path.is_relative_to(ROOT / "stream") or all(other.is_relative_to(ROOT / "operators") for other in used)
