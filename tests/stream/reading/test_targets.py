"""Several target columns, as a mail log has."""

import json

import pandas as pd
import polars as pl
import pytest
from kit import command, json_lines, service, stop
from timereach import FileSource, InputError, TimereachWarning, UsageError, reach, read_events
from timereach.stream._reading import Decoder, ReadOptions

MAILS = [
    {"From": "ann", "time": 1, "To": None, "Cc": "bob", "Bcc": None},
    {"From": "bob", "time": 2, "To": "eve; kim", "Cc": None, "Bcc": "lee"},
    {"From": "eve", "time": 3, "To": None, "Cc": None, "Bcc": None},
    {"From": "kim", "time": 4, "To": None, "Cc": None, "Bcc": "max;ann"},
]
SPARSE_MAILS = [{key: value for key, value in mail.items() if value} for mail in MAILS]
TARGETS = ["To", "Cc", "Bcc"]
FLAGS = "--target", "To", "--target", "Cc", "--target", "Bcc", "--split", ";"
PAIRS = [("ann", "bob"), ("bob", "eve"), ("bob", "kim"), ("bob", "lee"), ("kim", "max"), ("kim", "ann")]


def pairs_of(events):
    return [event[:2] for event in events]


def post_each(served):
    return [served.post([mail], 200 if mail.keys() & TARGETS else 400) for mail in SPARSE_MAILS]


def saved(path, mails=MAILS):
    frame = pd.DataFrame(mails)
    if path.suffix == ".jsonl":
        path.write_text("".join(json.dumps(mail) + "\n" for mail in SPARSE_MAILS))
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_csv(path, index=False, sep="\t" if path.suffix == ".tsv" else ",")
    return path


@pytest.mark.parametrize("form", ["csv", "tsv", "jsonl", "parquet", "xlsx", list, pd.DataFrame, pl.DataFrame])
def test_each_filled_column_gives_an_event(form, tmp_path):
    data = saved(tmp_path / f"log.{form}") if isinstance(form, str) else form(MAILS)
    with pytest.warns(TimereachWarning, match=r"^Skipped 1 row: missing field \([^)]*\)\.$"):
        assert pairs_of(read_events(data, target=TARGETS, split=";")) == PAIRS
    with pytest.warns(TimereachWarning):
        assert pairs_of(read_events(data, target=TARGETS, without="lee"))[:2] == [("ann", "bob"), ("bob", "eve; kim")]
        assert reach(data, target=tuple(TARGETS), split=";", directed=True)["ann"] == 6


@pytest.mark.parametrize("source", ["file", "pipe", "kafka", "posts"])
def test_from_every_live_source(source, broker, tmp_path):
    state, log = tmp_path / "state", saved(tmp_path / "log.csv")
    if source == "posts":
        with service("--state", state, "--source", "From", *FLAGS) as served:
            receipts = post_each(served)
            assert [(one["accepted"], one["invalid"]) for one in receipts] == [(1, 0), (3, 0), (0, 1), (2, 0)]
            assert served.post([("max", "zoe", 5)])["accepted"] == 1
            stop(served.process)
    elif source == "kafka":
        (topic,), _ = broker.topics(1)
        broker.send(topic, map(json.dumps, SPARSE_MAILS))
        state = tmp_path / "events.jsonl"
        command("query", broker.url(topic), *FLAGS, "--out", state)
    else:
        command("run", "-" if source == "pipe" else log, "--state", state, *FLAGS, stdin=log.read_text())
        assert [reject["reason"] for reject in json_lines(state / "rejects.jsonl")] == ["missing field"]
    assert sorted(pairs_of(read_events(state))) == sorted(PAIRS + [("max", "zoe")] * (source == "posts"))


def test_posts_whose_other_keys_are_detected():
    with service(*FLAGS) as served:
        assert [receipt["accepted"] for receipt in post_each(served)] == [1, 3, 0, 2]


def test_a_restart_keeps_to_the_same_targets(tmp_path):
    words = "run", saved(tmp_path / "log.csv"), "--state", tmp_path / "state"
    assert "target = 'To', target = 'Cc', target = 'Bcc'" in command(*words, *FLAGS).stderr
    saved(tmp_path / "log.csv", [*MAILS, {"From": "max", "time": 5, "To": "ann", "Cc": "zoe"}])
    assert "8 events" in command(*words, *FLAGS).stdout
    assert "other settings" in command(*words, *FLAGS[2:], code=2).stderr


def test_a_single_target_is_saved_as_a_plain_value():
    for target in ("To", ["To"], ["To", "To"]):
        assert FileSource("log", target=target).settings() == {"target": "To"}
    assert FileSource("log", target=["2"]).settings() == {"target": 2}
    assert FileSource("log", target=[]).settings() == {}


def test_a_decoder_resumes_with_a_key_that_it_has_not_met():
    decoder, resumed = (Decoder(ReadOptions(target=TARGETS), "live") for _ in range(2))
    decoder.decode(json.dumps(SPARSE_MAILS[0]).encode() + b"\n")
    resumed.restore(json.loads(json.dumps(decoder.state())))
    batch = resumed.decode(b'{"From": "a", "time": 2, "To": ["b", "c"], "Bcc": ["d"]}\n')
    assert pairs_of(batch.events) == [("a", "b"), ("a", "c"), ("a", "d")]


@pytest.mark.filterwarnings("error::timereach.TimereachWarning")
def test_columns_by_number_and_guarded_ids(tmp_path):
    (log := tmp_path / "log.csv").write_text("1,a,,'@b\n2,b,c\n3,c,d,e\n")
    found = read_events(log, time=1, source=2, target=[3, 4])
    assert pairs_of(found) == [("a", "@b"), ("b", "c"), ("c", "d"), ("c", "e")]
    assert pairs_of(read_events([("a", "b", 1, "c")], target=[2, 4])) == [("a", "b"), ("a", "c")]
    assert pairs_of(read_events(saved(log, MAILS[:1]), target=TARGETS)) == PAIRS[:1]


def test_a_mistyped_target_is_told(tmp_path):
    with pytest.raises(InputError, match="no column is named 'Bc'"):
        read_events(saved(tmp_path / "log.csv"), target=["To", "Bc"])
    for data in (saved(tmp_path / "log.jsonl"), SPARSE_MAILS):
        with pytest.warns(TimereachWarning, match="target='bcc' is empty or absent in all of the 4 rows"):
            read_events(data, target=["bcc", "To", "Cc"])
        with pytest.raises(InputError, match="no record has the key 'to'"):
            read_events(data, target=["to", "cc"])


@pytest.mark.parametrize(
    "options",
    [{"target": ["To", "From"], "source": "From"}, {"target": ["To", 0]}, {"target": list(range(2, 20))}]
    + [{"target": TARGETS, "place": "ward"}, {"target": ["To", None]}],
)
def test_wrong_targets_are_refused(options):
    with pytest.raises(UsageError):
        read_events(MAILS, **options)
