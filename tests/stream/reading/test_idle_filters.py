"""A filter that matches nothing gets a warning, once."""

import asyncio
import json
import re

import pandas as pd
import pytest
from kit import command, hear, service, stop
from timereach import FileSource, InputError, Pipeline, ReachTracker, TimereachWarning, read_events, trace

T = 1_700_000_000
ROWS = [
    {"source": "laptop", "target": "build", "time": T + 1, "result": "Success", "bytes": 10, "day": "2024-03-01"},
    {"source": "build", "target": "vault", "time": T + 2, "result": "Success", "bytes": 2500, "day": "2024-03-09"},
    {"source": "Desk", "target": "vault", "time": T + 3, "result": "Failure", "bytes": 7, "day": "2024-03-05"},
]
IDLE_FLAGS = "--without", "biuld", "--without", "Desk", "--where", "result!=failure"


def saved(path, rows=ROWS):
    frame = pd.DataFrame(rows)
    if path.suffix == ".jsonl":
        frame.to_json(path, orient="records", lines=True)
    else:
        getattr(frame, f"to_{path.suffix[1:]}")(path, index=False)
    return path


@pytest.fixture(params=["csv", "jsonl", "parquet", list, pd.DataFrame])
def log(request, tmp_path):
    return saved(tmp_path / f"log.{request.param}") if isinstance(request.param, str) else request.param(ROWS)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"without": ["biuld", "Desk"]}, "without='biuld' leaves out nothing, .* 3 rows. Did you mean 'build'\\?$"),
        ({"without": ["desk", "zzz"]}, "without='desk' .* Did you mean 'Desk'\\? without='zzz' .* as written.$"),
        ({"without": "target:laptop", "bipartite": True}, "without='target:laptop' leaves out nothing"),
        ({"without": [f"n{k}" for k in range(25)]}, ".*without='n19' .* 5 more of the ids"),
        (
            {"where": ["bytes>7", "result!=failure"]},
            "where='result!=failure' leaves out none of the 3 rows. Did you mean 'Failure'\\? "
            "The column's commonest values are 'Success', 'Failure'.$",
        ),
        ({"where": "bytes!=11"}, "where='bytes!=11' leaves out none"),
        ({"where": "bytes>=7"}, "where='bytes>=7' leaves out none of the 3 rows. .* run from '7' to '2500'.$"),
        ({"where": "day<2025-01-01"}, "where='day<2025-01-01' leaves out none .* '2024-03-01' to '2024-03-09'.$"),
        ({"where": "bytes>=1k"}, "where='bytes>=1k' compares text"),
    ],
)
def test_a_filter_that_leaves_nothing_out(log, options, warning):
    with pytest.warns(TimereachWarning, match="^" + warning):
        assert len(read_events(log, **options))


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        (["bytes>7", "result=Sucess"], "where='result=Sucess' keeps none of the 3 rows. Did you mean 'Success'"),
        (["bytes>2,500.00", "result=Success"], "where='bytes>2,500.00' keeps none .* from '7' to '2500'.$"),
        (["bytes>7", "result=Failure"], "Each test of where keeps some rows, but none of the 3 rows passes them all"),
    ],
)
def test_a_filter_that_keeps_nothing(log, where, cause):
    with pytest.raises(InputError, match="3 rows left out by where. " + cause):
        read_events(log, where=where)


def test_a_key_that_no_record_has(tmp_path):
    with pytest.raises(InputError, match="No row has a value in the column 'reslt'"):
        read_events(saved(tmp_path / "log.jsonl"), where="reslt=Success")


def test_empty_cells_do_not_hide_a_mistyped_value():
    with pytest.warns(TimereachWarning, match="matches none of the 4 rows, so it leaves out only the 1 row where"):
        read_events([*ROWS, ROWS[0] | {"result": None}], where="result!=failure")


@pytest.mark.filterwarnings("error::timereach.TimereachWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"where": ["result=Success", "bytes>7", "result!=Failure"], "without": "Desk"},
        {"without": ["DESK", "desk"], "fold_case": True},
        {"without": ["Desk", "source:Desk"], "bipartite": True},
        {"source": "source", "place": "target", "duration": "1s", "without": "vault"},
    ],
)
def test_a_filter_that_matches_gets_no_warning(log, options):
    assert 0 < len(read_events(log, **options)) < 3


@pytest.mark.filterwarnings("error::timereach.TimereachWarning")
def test_one_match_in_any_file_or_chunk_is_enough(tmp_path):
    files = saved(tmp_path / "a.csv", ROWS[:2] * 40_000), saved(tmp_path / "b.csv", ROWS[:2] * 40_000 + ROWS[2:])
    assert len(read_events(files, without="Desk", where="result!=Failure")) == 160_000
    said = command("run", files[1], "--without", "Desk", "--where", "result!=Failure", "--lateness", 9).stderr
    assert "warning" not in said


def test_the_analyses_and_a_pipeline_warn_too(tmp_path, caplog):
    with pytest.warns(TimereachWarning, match="Did you mean 'build'"):
        trace(ROWS, "laptop", without="biuld")
    asyncio.run(Pipeline(ReachTracker(), [FileSource(saved(tmp_path / "log.csv"), without="biuld")]).run())
    assert caplog.text.count("without='biuld' leaves out nothing") == 1


@pytest.mark.parametrize("source", ["replay", "run", "parquet", "pipe", "kafka", "posts"])
def test_each_source_says_it_once(source, broker, tmp_path):
    log = saved(tmp_path / ("log.parquet" if source == "parquet" else "log.csv"))
    if source == "posts":
        with service(*IDLE_FLAGS) as served:
            for row in ROWS:
                served.post([row])
            said = stop(served.process)
    elif source == "kafka":
        (topic,), _ = broker.topics(1)
        broker.send(topic, map(json.dumps, ROWS))
        said = command("replay", broker.url(topic), *IDLE_FLAGS).stderr
    elif source == "pipe":
        said = command("run", "-", *IDLE_FLAGS, stdin=log.read_text()).stderr
    else:
        said = command("replay" if source == "replay" else "run", log, *IDLE_FLAGS).stderr
    assert said.count("warning") == 2
    assert "--without biuld leaves out nothing, as that id is in none of the 3 rows. Did you mean 'build'?" in said
    assert "--where 'result!=failure' leaves out none of the 3 rows. Did you mean 'Failure'?" in said


@pytest.mark.parametrize("source", ["kafka", "posts"])
def test_a_service_does_not_wait_for_its_end(source, broker):
    (topic,), _ = broker.topics(1)
    with service(*[broker.url(topic)] * (source == "kafka"), "--where", "result=Sucess", "--without", "x") as served:
        send = served.post if source == "posts" else lambda rows: broker.send(topic, map(json.dumps, rows))
        send(ROWS * 400)
        said = hear(served.process, "keeps none")
        assert re.search(r"keeps none of the 1,\d+ rows so far. Did you mean 'Success'", said)
        send(ROWS * 3000)
        said += hear(served.process, "leaves out nothing")
        send(ROWS)
        said += stop(served.process)
    assert said.count("warning") == 2


def test_a_run_without_events_names_the_test_once(tmp_path):
    said = command("run", saved(tmp_path / "log.csv"), "--where", "result=Sucess", code=1).stderr
    assert said.count("--where result=Sucess keeps none of the 3 rows") == 1


def test_a_restart_does_not_judge_by_its_few_rows(tmp_path):
    words = "run", saved(tmp_path / "log.csv"), "--without", "Desk", "--state", tmp_path / "state"
    command(*words)
    saved(tmp_path / "log.csv", [*ROWS, ROWS[0] | {"time": T + 4}])
    done = command(*words)
    assert "3 events" in done.stdout and "warning" not in done.stderr
