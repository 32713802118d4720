"""These tests cover `timereach prepare`, and check that a service has its kernels before it is ready."""

import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from kit import command, service, stop
from logs import random_log
from places import ROOT
from timereach.operators._runtime.cache import cache_folders
from timereach.stream._cli import build_parser, preparing, settings
from timereach.stream._cli.preparing import every_kernel


@pytest.fixture
def cache_without(tmp_path):
    """Return a function that copies the prepared cache without some modules' kernels, and gives its environment."""
    command("prepare")

    def copy(*modules):
        for source in {str(Path(kernel.source).parent) for kernel in every_kernel()}:
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
                target = cache_folders.__wrapped__(source)[0]
            target.mkdir(exist_ok=True)
            for path in (path for folder in cache_folders(source) for path in folder.glob("*.nbc")):
                if path.name.partition(".")[0] not in modules:
                    shutil.copy(path, target)
        return {"NUMBA_CACHE_DIR": str(tmp_path)}

    return copy


def test_every_kernel_is_listed():
    sources = [*ROOT.glob("operators/**/*.py"), *ROOT.glob("stream/**/*.py")]
    defined = {
        (".".join(path.relative_to(ROOT).with_suffix("").parts), name)
        for path in sources
        for name in re.findall(r"^@kernel\ndef (\w+)", path.read_text(), re.MULTILINE)
    }
    assert {(kernel.module, kernel.function) for kernel in every_kernel()} == defined


def test_every_prepared_kernel_loads_without_the_compilers_libraries():
    command("prepare")
    code = (
        "import sys; from timereach.stream._cli.preparing import every_kernel\n"
        "for kernel in every_kernel(): kernel.compile()\n"
        "print({'numba.np.arraymath', 'scipy.linalg'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_it_compiles_what_is_missing_once(cache_without):
    env = cache_without("texts", "events")
    assert "Compiling 3 of" in command("prepare", env=env).stderr
    assert "compiled already" in command("prepare", env=env).stdout


@pytest.mark.parametrize(
    "flags",
    [
        "--keep-late",
        "--intervals contact --directed --window 50 --method hll",
        "--intervals contact --ties chain --method sampled",
        "--max-wait 9 --ties chain",
        "--place target --linger 2 --method hashed --supernodes 8",
        "--retain 20 --archive {folder}/archive",
    ],
)
def test_no_post_or_query_waits_for_the_compiler(flags, cache_without, tmp_path, monkeypatch):
    """The cache has only what this service asks for, less one that it must compile."""
    words = flags.format(folder=tmp_path).split()
    options = build_parser().parse_args(["run", *words])
    with settings.question(options) as question:
        own = {kernel.module for kernel in preparing.kernels_of_service(question, bool(options.archive))}
    others = {kernel.module.rpartition(".")[2] for kernel in every_kernel() if kernel.module not in own}
    monkeypatch.setenv("NUMBA_CACHE_DIR", cache_without("texts", *others)["NUMBA_CACHE_DIR"])
    with service(*words, "--every", 20) as served:
        served.post(random_log(1, 40, 400, 200))
        assert served.request("/api/v1/watches/w", b'{"nodes": ["n1"], "limit": 2}', method="PUT")[0] == 200
        for route in "snapshot", "snapshot?from=9&to=150", "trace?node=n1&backward=1", "query/slice", "alerts":
            served.get(f"/api/v1/{route}")
        for route in "reach?node=n1", "members?node=n1", "trace?node=n1&format=csv", "nodes?contains=n":
            assert served.request(f"/api/v1/{route}")[0] in (200, 400)
        said = stop(served.process)
    assert "Compiling 1 kernel " in said and "Compiling kernels" not in said


def test_each_group_of_kernels_that_a_service_may_leave_out_exists():
    groups = re.findall(r'^ +"(_[\w. ]+)": ', inspect.getsource(preparing.kernels_of_service), re.MULTILINE)
    modules = " ".join(kernel.module for kernel in every_kernel())
    assert len(groups) > 5 and [name for name in " ".join(groups).split() if f"operators.{name}" not in modules] == []
