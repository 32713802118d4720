"""What a user gets from a wheel."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest
import timereach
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


@pytest.mark.skipif(not find_spec("pyright") and not os.environ.get("TIMEREACH_TEST_ALL"), reason="needs pyright")
def test_pyright_sees_every_name_and_its_type(built, tmp_path):
    (tmp_path / "pyrightconfig.json").write_text(json.dumps({"extraPaths": [str(built[1])]}))
    lines = [
        "import pathlib, timereach",
        f"from timereach import {', '.join(timereach.__all__)}",
        "reveal_type(timereach.__version__)",
        "reveal_type(reach(pathlib.Path('log.csv'), source='a').top())",
        "reveal_type(protect('log.csv', budget=1))",
        "reveal_type(timereach.read_events('log.csv'))",
        "protect('log.csv', budget='one')",
        "timereach.nothing",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    checker = [sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable]
    offline = {**os.environ, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}  # or it asks for its latest version
    done = subprocess.run(checker, cwd=tmp_path, capture_output=True, text=True, env=offline)
    said = json.loads(done.stdout)["generalDiagnostics"]
    types = [one["message"].rpartition(" is ")[2] for one in said if one["severity"] == "information"]
    assert types == ['"str"', '"Table"', '"Protection"', '"Events"']
    assert [lines[one["range"]["start"]["line"]] for one in said if one["severity"] == "error"] == lines[-2:]
