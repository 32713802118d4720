"""`rebuild` takes a state folder to other settings, and `forget_after` takes it back in time."""

import asyncio
import os
import shutil
import tempfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import ListSink, ListSource, command, json_lines, service, stop, write_log
from logs import random_log, rules, small_logs
from timereach.operators import InputError, ReachTracker, TimereachError, UsageError, snapshots
from timereach.stream import JsonLinesSink, Pipeline, read_events

LOG = random_log(4, nodes=40, events=600, span=300)
HALVES = [LOG[:300], LOG[300:]]
BURST = [("wrong", "clock", 10**7 + k) for k in range(8)]
questions = st.fixed_dictionaries(
    {"every": st.integers(1, 5), "window": st.sampled_from([None, 4]), "method": st.sampled_from(["exact", "hll"])}
)


def run(state, batches, question, sink=None, **options):
    sink = sink or ListSink()
    asyncio.run(Pipeline(ReachTracker(**question), [ListSource(batches)], [sink], state=state, **options).run())
    return getattr(sink, "records", None)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@settings(max_examples=50)
@given(small_logs(), rules, rules, questions, questions, st.integers(0, 3), st.integers(0, 3))
def test_a_rebuilt_run_goes_on_as_one_that_always_had_the_settings(log, rule, new_rule, old, new, lateness, later):
    batches = [log[: (len(log) + 1) // 2], log[(len(log) + 1) // 2 :]]
    with tempfile.TemporaryDirectory() as state:
        run(state, batches[:1], {**rule, **old, "retain": 1000}, lateness=lateness)
        got = run(state, batches, {**new_rule, **new}, lateness=later, rebuild=True)
    done = batches[0][-1][2] - lateness
    assert got == [s for s in snapshots(log, **new_rule, **new) if s["final"] or s["time"] > done]


def test_a_refusal_names_the_remedy_and_rebuild_says_what_it_does(tmp_path):
    words = "run", write_log(tmp_path / "log.csv", HALVES[0]), "--state", tmp_path / "state", "--snapshots", "-"
    command(*words)
    write_log(tmp_path / "log.csv", LOG)
    assert "add --rebuild" in command(*words, "--directed", code=2).stderr
    assert "cannot read a source anew" in command(*words, "--source", 2, "--target", 1, "--rebuild", code=2).stderr
    done = command(*words, "--directed", "--rebuild")
    assert "Rebuilding" in done.stderr and "--directed was False and is True" in done.stderr
    assert json_lines(done.stdout) == list(snapshots(LOG, 1000, directed=True))[-1:]
    assert "nothing to rebuild" in command(*words, "--directed", "--rebuild").stderr


@pytest.mark.parametrize("remedy", [{"rebuild": True}, {"forget_after": 50}])
def test_history_that_is_gone_is_refused_unless_it_was_archived(remedy, tmp_path):
    old = {"retain": 20}
    new = {**old, "directed": "rebuild" in remedy}
    run(tmp_path / "lost", HALVES[:1], old)
    before = contents(tmp_path / "lost")
    with pytest.raises(InputError, match="were evicted. Nothing was changed"):
        run(tmp_path / "lost", HALVES, new, **remedy)
    assert contents(tmp_path / "lost") == before
    run(tmp_path / "kept", HALVES[:1], old, archive=tmp_path / "archive")
    got = run(tmp_path / "kept", HALVES, new, archive=tmp_path / "archive", **remedy)
    log = [event for event in HALVES[0] if event[2] <= remedy.get("forget_after", 1000)] + HALVES[1]
    assert got[-1] == list(snapshots(log, 1000, directed=new["directed"]))[-1]
    assert sorted(read_events(tmp_path / "kept")) == sorted(log)


def test_rebuild_and_forget_after_need_a_folder_with_a_checkpoint(tmp_path):
    with pytest.raises(UsageError, match="works on a state folder"):
        run(None, HALVES, {}, rebuild=True)
    with pytest.raises(InputError, match="holds no checkpoint"):
        run(tmp_path, HALVES, {}, forget_after=5)


@pytest.mark.parametrize("question", [{}, {"intervals": "contact"}, {"window": 30, "retain": 10**8}], ids=str)
def test_a_forgotten_burst_leaves_no_trace_but_in_the_rejects(question, tmp_path):
    state, out = tmp_path / "state", tmp_path / "out.jsonl"
    question = {"every": 10**6 if question else 50_000, **question}
    run(state, [HALVES[0], BURST], question, JsonLinesSink(out))
    for _ in range(2):
        run(state, [HALVES[0], BURST, HALVES[1], [("n1", "n2", 2000)]], question, JsonLinesSink(out), forget_after=1000)
    question.pop("retain", None)
    assert json_lines(out) == list(snapshots([*LOG, ("n1", "n2", 2000)], **question))
    assert [(r["reason"], r["time"]) for r in json_lines(state / "rejects.jsonl")] == [
        ("forgotten", e[2]) for e in BURST
    ]


def test_a_burst_that_is_only_in_the_journal_is_forgotten_too(tmp_path):
    with service("--state", tmp_path) as served:
        for events in (HALVES[0], BURST, HALVES[1]):
            receipt = served.post(events)
        assert receipt["late"] == 300
    with service("--state", tmp_path, "--forget-after", 1000) as served:
        assert served.post([("n1", "n2", 2000)])["accepted"] == 1
        events = served.get("/api/v1/snapshot")["events"]
        stop(served.process)
    reasons = [record["reason"] for record in json_lines(tmp_path / "rejects.jsonl")]
    assert reasons.count("forgotten") == len(BURST) and events + reasons.count("late") == len(LOG) + 1


class Killed(BaseException):
    pass


@pytest.mark.parametrize("remedy", [{"rebuild": True}, {"forget_after": 1000}])
def test_a_kill_at_any_step_loses_nothing(remedy, tmp_path, monkeypatch):
    monkeypatch.setattr("timereach.stream._storage.folder._SEALED_EVENTS", 50)
    burst = BURST * ("forget_after" in remedy)
    old = {"every": 10**6, "retain": 100 if "rebuild" in remedy else 10**8}
    new = {**old, "directed": "rebuild" in remedy}

    def go(folder, batches, question, **options):
        run(
            folder / "state",
            batches,
            question,
            JsonLinesSink(folder / "out.jsonl"),
            archive=folder / "archive",
            **options,
        )

    go(tmp_path / "before", [HALVES[0], burst], old)
    for steps in range(100):
        folder = shutil.copytree(tmp_path / "before", tmp_path / str(steps))
        left = iter(range(steps, -1, -1))

        def dying(work, left=left):
            def step(*arguments, **more):
                if not next(left, 0):
                    raise Killed
                return work(*arguments, **more)

            return step

        try:
            with monkeypatch.context() as patch:
                for name in ("fsync", "replace", "unlink"):
                    patch.setattr(os, name, dying(getattr(os, name)))
                go(folder, [HALVES[0], burst, HALVES[1]], new, **remedy)
            break
        except (Killed, TimereachError):
            go(folder, [HALVES[0], burst, HALVES[1]], new, **remedy)
        assert json_lines(folder / "out.jsonl")[-1] == list(snapshots(LOG, 10**6, directed=new["directed"]))[-1]
        assert sum(snapshot["time"] > 1000 for snapshot in json_lines(folder / "out.jsonl")) == 0
        assert sorted(read_events(folder / "state")) == sorted(LOG)
        assert len(json_lines(folder / "state" / "rejects.jsonl")) == len(burst)
    assert 5 < steps < 99
