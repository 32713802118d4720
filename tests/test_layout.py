"""The code keeps the shape that docs/architecture.md gives it."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from collections import Counter

from places import ROOT

MODULES = sorted([*ROOT.glob("operators/**/*.py"), *ROOT.glob("stream/**/*.py")])
FOLDERS = re.findall(r"^\| `((?:stream|operators)/_\w+)` ", (ROOT / "docs" / "architecture.md").read_text(), re.M)


def folder_of(path):
    return "/".join(path.relative_to(ROOT).parts[:2])


def imports(path):
    """(module or folder, names) for each import of the project's own code, those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1]
            names = [alias.name for alias in node.names]
            if node.module:
                yield base.joinpath(*node.module.split(".")), names
            else:
                yield from ((base / name, []) for name in names)


def test_the_docs_list_every_folder_and_few_modules_lie_loose():
    loose = [path for path in MODULES if path.parent.parent == ROOT]
    assert sorted(FOLDERS) == sorted({folder_of(path) for path in MODULES if path not in loose})
    assert len(loose) <= 4


def test_a_folder_uses_only_those_below_it_and_only_what_they_offer():
    crossings = 0
    for path in (path for path in MODULES if folder_of(path) in FOLDERS):
        for used, names in imports(path):
            if folder_of(used) == folder_of(path):
                continue
            crossings += 1
            assert used == ROOT / folder_of(used) and folder_of(used) in FOLDERS, f"{path} reaches into {used}"
            assert FOLDERS.index(folder_of(used)) > FOLDERS.index(folder_of(path)), f"{path} uses {used}, above it"
            offered = importlib.import_module(f"timereach.{folder_of(used).replace('/', '.')}")
            assert all(hasattr(offered, name) for name in names)
    assert crossings > 300
    assert [folder.partition("/")[0] for folder in FOLDERS] == sorted(f.partition("/")[0] for f in FOLDERS)[::-1]


def test_inner_folders_use_only_what_the_others_offer_and_form_no_cycle():
    def part_of(path):
        """The inner folder that holds a module, or else the module itself."""
        return ROOT.joinpath(*path.relative_to(ROOT).parts[:3]).with_suffix("")

    graph = {}
    for path in (path for path in MODULES if folder_of(path) in FOLDERS):
        for used, _ in imports(path):
            if folder_of(used) == folder_of(path) and part_of(used) != part_of(path):
                assert used == part_of(used), f"{path} reaches into {used}"
                graph.setdefault(part_of(path), set()).add(used)
    assert len(graph) > 100
    graphlib.TopologicalSorter(graph).prepare()


def test_no_cycle_within_a_folder():
    graph = {path: {used.with_suffix(".py") for used, _ in imports(path) if not used.is_dir()} for path in MODULES}
    assert sum(map(len, graph.values())) > 100
    graphlib.TopologicalSorter(graph).prepare()


def test_the_mathematics_never_loads_what_moves():
    code = "import sys; from timereach.operators import *; print('timereach.stream' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_no_two_classes_share_a_name():
    nodes = [node for path in MODULES for node in ast.walk(ast.parse(path.read_text()))]
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 300 and [name for name, count in names.items() if count > 1] == []


def test_each_folder_says_where_to_start_reading():
    guides = {path: ast.get_docstring(ast.parse(path.read_text())) for path in MODULES if path.name == "__init__.py"}
    folders = [path for path in guides if path.parent.parent != ROOT and path.parent.name != "_top"]
    assert len(folders) > 30 and [path for path in folders if "start" not in guides[path].lower()] == []
