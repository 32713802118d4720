"""What a user gets from a wheel."""

import inspect
import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest
import timereach
import timereach.operators
from places import ROOT


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The source's files, and the folder into which its wheel is unpacked."""
    source = tmp_path_factory.mktemp("source")
    for name in ("operators", "stream"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    (source / "stream" / "_new").mkdir()
    (source / "stream" / "_new" / "__init__.py").touch()
    files = {f"timereach/{path.relative_to(source)}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "import setuptools.build_meta as backend; backend.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    site = tmp_path_factory.mktemp("site")
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    return files, site


def test_a_wheel_holds_every_file_also_of_a_new_folder(built):
    files, site = built
    held = {str(path.relative_to(site)) for path in site.rglob("*") if path.is_file()}
    assert {name for name in held if ".dist-info/" not in name} == files | {
        "timereach/__init__.py",
        "timereach/py.typed",
    }


needs_pyright = pytest.mark.skipif(
    not find_spec("pyright") and not os.environ.get("TIMEREACH_TEST_ALL"), reason="needs pyright"
)


def checked(lines, site, folder):
    """Run pyright on a user's script. Returns the types that it reveals, and the lines that it refuses."""
    (folder / "pyrightconfig.json").write_text(json.dumps({"extraPaths": [str(site)]}))
    (folder / "use.py").write_text("\n".join(lines))
    checker = [sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable]
    offline = {**os.environ, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}  # or it asks for its latest version
    done = subprocess.run(checker, cwd=folder, capture_output=True, text=True, env=offline)
    said = json.loads(done.stdout)["generalDiagnostics"]
    types = [one["message"].rpartition(" is ")[2] for one in said if one["severity"] == "information"]
    return types, list(
        dict.fromkeys(lines[one["range"]["start"]["line"]] for one in said if one["severity"] == "error")
    )


@needs_pyright
def test_pyright_takes_right_calls_and_refuses_wrong_ones(built, tmp_path):
    right = [
        "import datetime, pathlib, timereach",
        f"from timereach import {', '.join(timereach.__all__)}",
        "reveal_type(timereach.__version__)",
        "reveal_type(reach(pathlib.Path('log.csv'), source='a').top())",
        "reveal_type(protect('log.csv', budget=1))",
        "reveal_type(timereach.read_events('log.csv', time_unit='ms', where=['kind=rdp']))",
        "reach(events='log.csv', directed=True, intervals='travel', max_wait=datetime.timedelta(hours=1), target=2)",
        "reach('log.csv', method=HyperLogLog(precision=12), start=datetime.date(2024, 1, 1), stop=17.5)",
        "trace('log.csv', seeds=['ann', 7], ties='chain', fold_case=True, place='ward', linger='2h').path('bob')",
        "outbreak('log.csv', 3, chance=0.1, recovery='exponential', infectious='3d', onset='random', seed=1)",
        "Pipeline(ReachTracker(every='1h'), [FileSource('log.csv', split=';')], lateness=5, state=pathlib.Path('s'))",
    ]
    wrong = [
        "protect('log.csv', budget='one')",
        "timereach.nothing",
        "reach('log.csv', intervals='flight')",
        "reach('log.csv', method='guess')",
        "reach('log.csv', directd=True)",
        "trace('log.csv', 'ann', ties=True)",
        "trace('log.csv', 'ann', time_unit='weeks')",
        "distances('log.csv', max_hops=2)",
        "outbreak('log.csv', chance=0.1, seed='ann')",
        "outbreak('log.csv', chance=0.1, recovery='never')",
        "ReachTracker(max_wiat=3)",
        "FileSource('log.csv', fold_case='yes')",
        "Pipeline(ReachTracker(), [], latenes=5)",
        "pack([], 'log.tra', layout='zip')",
    ]
    types, refused = checked([*right, *wrong], built[1], tmp_path)
    assert types == ['"str"', '"Table"', '"Protection"', '"Events"']
    assert refused == wrong


@needs_pyright
def test_pyright_sees_exactly_the_keywords_that_each_public_call_takes(built, tmp_path):
    """Each call is written with all of its parameters, and again with each keyword that only other calls take."""
    signatures = {
        f"{package.__name__}.{name}": inspect.signature(thing).parameters
        for package in (timereach, timereach.operators)
        for name in package.__all__
        if (thing := getattr(package, name)) and not (inspect.isclass(thing) and issubclass(thing, BaseException))
        if not inspect.isabstract(thing)
    }
    reading = inspect.signature(timereach.read_events).parameters
    everything = {keyword for parameters in signatures.values() for keyword in parameters} - {"reading"}
    right = ["import typing, timereach, timereach.operators", "def use(some: typing.Any):"]
    wrong = []
    for name, parameters in signatures.items():
        given = {
            keyword: "some" if one.default is one.empty else repr(one.default)
            for keyword, one in {**parameters, **(reading if "reading" in parameters else {})}.items()
            if keyword != "reading" and (keyword != "data" or keyword in parameters)
        }
        given |= {"chance": "some"} if "chance" in given else {}  # it has no default that can be used
        arguments = "".join(f"{keyword}={value}, " for keyword, value in given.items())
        right.append(f"    {name}({arguments})")
        wrong += [f"    {name}({arguments}{keyword}=some)" for keyword in sorted(everything - set(given))] * (
            len(given) > 5
        )
    _, refused = checked([*right, *wrong], built[1], tmp_path)
    assert len(wrong) > 500 and refused == wrong
