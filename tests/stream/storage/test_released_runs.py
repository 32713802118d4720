"""Runs that the first release stopped go on to the right snapshots."""

import asyncio
import json
import shlex
import shutil
import zipfile

import pytest
from formats.runs import COMMON, LATE, POSTS, RUNS, SPINES, STAYS
from kit import command, json_lines, service, wait_until, write_log
from places import SAMPLES
from timereach.operators import ReachTracker, reach, snapshots
from timereach.stream import FileSource, JsonLinesSink, Pipeline
from tiny import tiny_live

RUNS_1 = SAMPLES / "runs-1"
LATER_SETTINGS = {"/settings/ties"}  # a checkpoint without one has its default


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_resumes(name, tmp_path, monkeypatch):
    run, out = RUNS[name], tmp_path / "out.jsonl"
    shutil.copytree(RUNS_1 / name, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    before = json_lines(out)[:-1]
    write_log(tmp_path / "log.csv", run.log)
    said = command("run", "log.csv", *shlex.split(f"{run.flags} {COMMON}"), "--lateness", 3).stderr
    assert "Resuming" in said
    replayed = command("replay", "log.csv", *shlex.split(run.flags), "--every", 40).stdout
    assert out.read_text() == replayed
    assert 3 <= len(before) < len(json_lines(out)) - 1 and json_lines(out)[: len(before)] == before


def test_a_released_service_resumes_with_its_timeline_journal_and_rejects(tmp_path, monkeypatch):
    shutil.copytree(RUNS_1 / "http", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    log = [event for post in POSTS for event in post]
    periodic = list(snapshots(log, 40))[:-1]
    with service(*shlex.split(COMMON), "--lateness", 3) as served:
        wait_until(lambda: served.get("/api/v1/snapshots") == periodic, 30)
        assert served.get("/api/v1/snapshot") == {**reach(log).snapshot(), "final": False}
        assert served.get("/api/v1/status")["late"] == 1
    assert json_lines(tmp_path / "out.jsonl") == periodic
    assert [record["source"] for record in json_lines(tmp_path / "state" / "rejects.jsonl")] == ["x"]


def keys(tree, path=""):
    """Return the path of every key in a checkpoint's tree."""
    if isinstance(tree, list):
        return {key for inner in tree for key in keys(inner, path)}
    if not isinstance(tree, dict) or "$array" in tree:
        return set()
    if "$later" in tree:
        return keys(tree["$later"], path)
    return {key for name, inner in tree["$map"].items() for key in {f"{path}/{name}", *keys(inner, f"{path}/{name}")}}


def keys_in(state):
    with zipfile.ZipFile(max(state.glob("checkpoint-*"))) as archive:
        return keys(json.loads(archive.read("state.json"))["state"])


@pytest.mark.parametrize("name", RUNS)
def test_a_new_checkpoint_has_the_released_keys(name, tmp_path, monkeypatch):
    run = RUNS[name]
    monkeypatch.chdir(tmp_path)
    write_log(tmp_path / "log.csv", run.log[: run.read])
    command("run", "log.csv", *shlex.split(f"{run.flags} {COMMON}"), "--lateness", 3)
    assert keys_in(tmp_path / "state") == keys_in(RUNS_1 / name / "state") | LATER_SETTINGS


@pytest.mark.parametrize(
    ("name", "rule"), [("exact-wide", {"intervals": "travel"}), ("contact", {"intervals": "contact"})]
)
def test_a_released_dense_matrix_goes_on_as_spines(name, rule, tmp_path, monkeypatch):
    shutil.copytree(RUNS_1 / name, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    write_log(tmp_path / "log.csv", RUNS[name].log)
    with tiny_live():
        tracker = ReachTracker(every=40, **rule)
        asyncio.run(
            Pipeline(tracker, [FileSource("log.csv")], [JsonLinesSink("out.jsonl")], state="state", lateness=3).run()
        )
    assert json_lines(tmp_path / "out.jsonl") == list(snapshots(RUNS[name].log, 40, **rule))
    assert "/engine/live/matrix/spines" in keys_in(tmp_path / "state")


def test_version_2_resumes_and_keeps_its_keys(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "runs-2" / "spines", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    released = keys_in(tmp_path / "state") | LATER_SETTINGS
    write_log(tmp_path / "log.csv", SPINES.log)
    assert "Resuming" in command("run", "log.csv", *shlex.split(f"{SPINES.flags} {COMMON}"), "--lateness", 3).stderr
    assert json_lines(tmp_path / "out.jsonl") == list(snapshots(SPINES.log, 40, intervals="travel"))
    assert keys_in(tmp_path / "state") == released >= {"/engine/live/matrix/spines/frame/parents"}


def test_version_2_resumes_with_its_late_events(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "runs-2" / "late", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    released = keys_in(tmp_path / "state") | LATER_SETTINGS
    write_log(tmp_path / "log.csv", LATE.log)
    assert "Resuming" in command("run", "log.csv", *shlex.split(f"{LATE.flags} {COMMON}")).stderr
    assert json_lines(tmp_path / "out.jsonl")[-1] == reach(LATE.log).snapshot()
    assert keys_in(tmp_path / "state") == released >= {"/engine/late/repairs/base/live", "/intake/kept_late"}


def test_version_2_resumes_with_its_stays(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "runs-2" / "stays", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    released = keys_in(tmp_path / "state") | LATER_SETTINGS
    write_log(tmp_path / "log.csv", STAYS.log)
    assert "Resuming" in command("run", "log.csv", *shlex.split(f"{STAYS.flags} {COMMON}"), "--lateness", 3).stderr
    replayed = command("replay", "log.csv", *shlex.split(STAYS.flags), "--every", 40).stdout
    assert (tmp_path / "out.jsonl").read_text() == replayed
    assert keys_in(tmp_path / "state") == released >= {"/engine/meetings/keepers"}


def test_version_1_of_watches_goes_on_without_its_history(tmp_path):
    shutil.copytree(SAMPLES / "watches-1", tmp_path / "state")
    assert keys_in(tmp_path / "state") >= {"/engine/watches/spreads/giver"}
    with service("--state", tmp_path / "state", "--retain", 1, "--alerts", tmp_path / "alerts.jsonl") as served:
        served.post([("c", "vault", 40)])
        (watch,) = served.get("/api/v1/watches")
        assert (watch["name"], watch["since"], watch["reach"], watch["complete"]) == ("w", 1.5, 4, True)
        wait_until(lambda: len(json_lines(tmp_path / "alerts.jsonl")) == 2)
        assert [alert["path"] for alert in served.get("/api/v1/alerts")] == [list("abc"), [*"abc", "vault"]]
