"""The examples in the docs and docstrings work as written."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import timereach
import timereach.operators
import timereach.stream
from places import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    """`sh` blocks run in order in an empty folder, then the `>>>` examples. `console` blocks need a service."""
    monkeypatch.chdir(tmp_path)
    text, path = page.read_text(), f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        done = subprocess.run(["bash", "-ec", block], capture_output=True, text=True, env={**os.environ, "PATH": path})
        assert done.returncode == 0, f"{block}\n{done.stderr}"
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()


PUBLIC = {name: getattr(p, name) for p in (timereach.operators, timereach.stream) for name in p.__all__}
PUBLIC |= {
    f"timereach.{name}": getattr(timereach, name) for name in PUBLIC if getattr(timereach, name) is not PUBLIC[name]
}
MADE_BY_US = "Events", "Outbreak", "Protection", "Reach", "Table", "Trace", "TemporalIndex"


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_docstring_explains_each_parameter_and_ends_in_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = PUBLIC[name]
    *prose, example = inspect.cleandoc(thing.__doc__).split("\n\n")
    assert prose and example.startswith(">>> ")
    if name not in MADE_BY_US and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        explained = re.findall(r"^    (?:\*\*)?(\w+(?:, \w+)*): ", "\n".join(prose), re.MULTILINE)
        assert sorted(", ".join(explained).replace(",", " ").split()) == sorted(inspect.signature(thing).parameters)
    test = doctest.DocTestParser().get_doctest(example, dict(vars(inspect.getmodule(thing))), name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
    members = [member for member in vars(thing) if member[0] != "_"] if inspect.isclass(thing) else []
    assert all(inspect.getdoc(getattr(thing, member)) for member in members if callable(getattr(thing, member)))
