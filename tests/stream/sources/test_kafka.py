import json
import random
import time

import pytest
from brokers import as_record
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions
from kit import command, hear, json_lines, running, stop, wait_until, write_log
from logs import random_log
from timereach.operators import InputError, TimereachWarning, snapshots
from timereach.stream import read_events

LOG = random_log(7, nodes=60, events=900, span=600)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "snapshots.jsonl"


def reached(out, time):
    return wait_until(lambda: any(snapshot["time"] == time for snapshot in json_lines(out)))


def test_produce_then_replay_with_snapshots_to_a_topic(broker, tmp_path):
    (topic,), _ = broker.topics(3)
    (results,), _ = broker.topics(1)
    command("produce", write_log(tmp_path / "log.csv", LOG[::-1]), broker.url(topic))
    command("replay", broker.url(topic), "--intervals", "travel", "--every", 200, "--snapshots", broker.url(results))
    expected = {"final" if s["final"] else str(s["time"]): s for s in snapshots(LOG, 200, intervals="travel")}
    assert dict(broker.read(results)) == expected


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_codecs(broker, codec):
    (topic,), _ = broker.topics(1)
    broker.send(topic, LOG, **{"compression.type": codec})
    assert list(read_events(broker.url(topic))) == LOG


def test_nested_keys_lines_tombstones_and_broken_records(broker):
    (nested,), _ = broker.topics(1)
    broker.send(
        nested, [b"\xff{", *(json.dumps({"a": {"id": k}, "b": "x", "at": k}, indent=1) for k in range(3)), None]
    )
    with pytest.warns(TimereachWarning, match=r"tombstone \(first at .*\[0\], offset 4"):
        assert list(read_events(broker.url(nested), source="a.id", target="b", time="at")) == [
            (str(k), "x", k, k) for k in range(3)
        ]
    (lines,), _ = broker.topics(1)
    broker.send(lines, ["a,b,1", "b,c,2"])
    assert list(read_events(broker.url(lines))) == [("a", "b", 1, 1), ("b", "c", 2, 2)]


def test_record_time(broker):
    (topic,), _ = broker.topics(1)
    broker.send(topic, ['{"source": "a", "target": "b"}'], timestamp=1_700_000_000_123)
    assert (
        json_lines(command("replay", broker.url(topic), "--record-time", "--snapshots", "-").stdout)[0]["time"]
        == 1_700_000_000_123
    )


def test_a_mistyped_topic_is_refused_and_not_created(broker):
    with pytest.raises(InputError, match="no topic 'mistyped'"):
        read_events(broker.url("mistyped"))
    assert "mistyped" not in broker.admin().list_topics(timeout=30).topics


def test_a_secret_in_an_address_is_not_repeated():
    assert "hunter2" not in command("run", "kafka://me:hunter2@127.0.0.1:1/t", code=2).stderr


@pytest.mark.parametrize("partitions", [1, 8])
def test_uneven_backlogs_and_kills_change_no_snapshot(broker, partitions, out, tmp_path):
    topics, places = broker.topics(partitions)
    log, draw = random_log(partitions, nodes=200, events=6000, span=3000), random.Random(1)
    homes = draw.choices(places, [3**k for k in range(partitions)], k=len(log))
    flags = "--every", 100, "--snapshots", out, "--state", tmp_path / "state", "--checkpoint-every", "10ms", "--idle", 2
    expected = list(snapshots(log, 100))[:-1]
    for until in (1000, 2000, 9999):
        for topic, number in places:
            own = [e for e, home in zip(log, homes, strict=True) if home == (topic, number) and e[2] < until]
            broker.send(topic, own, number)
        log, homes = zip(
            *([pair for pair in zip(log, homes, strict=True) if pair[0][2] >= until] or [((0, 0, 0), 0)]), strict=True
        )
        with running("run", broker.url(*topics), *flags, "--group", topics[0]) as process:
            reached(out, min(until - 100, expected[-1]["time"]))
            if until == 9999:
                assert "late" not in stop(process)
            time.sleep(draw.random() / 5)
    assert json_lines(out) == expected
    committed = broker.consumer(topics[0]).committed([TopicPartition(*place) for place in places], 30)
    assert sum(max(place.offset, 0) for place in committed) == 6000


def test_an_idle_topic_wakes_as_a_whole(broker, out, tmp_path):
    """Empty partitions do not stall the merge, and the first to speak again does not make the others late."""
    (topic,), _ = broker.topics(3)
    broker.send(topic, [("a", "b", 1), None, ("a", "b", 0), ("b", "c", 12)])
    flags = "--every", 10, "--snapshots", out, "--idle", 2, "--state", tmp_path / "state"
    with running("run", broker.url(topic), *flags) as process:
        reached(out, 10)
        time.sleep(1)
        producer = broker.producer()
        for partition, event in enumerate([("c", "d", 35), ("c", "e", 15)]):
            producer.produce(topic, as_record(event), partition=partition)
            producer.flush(30)
        reached(out, 30)
        stop(process)
    assert [snapshot["events"] for snapshot in json_lines(out)] == [1, 3, 3]
    rejects = {record["reason"]: record["origin"] for record in json_lines(tmp_path / "state" / "rejects.jsonl")}
    assert rejects == {"tombstone": f"{topic}[0], offset 1", "late": f"{topic}[0], offset 2"}


def test_latest_is_decided_once(broker, out, tmp_path):
    (topic,), _ = broker.topics(1)
    broker.send(topic, [("old", "x", 1)])
    words = (
        "run",
        broker.url(topic),
        "--start-at",
        "latest",
        "--every",
        10,
        "--snapshots",
        out,
        "--idle",
        0,
        "--state",
        tmp_path,
    )
    with running(*words):
        wait_until(lambda: list(tmp_path.glob("checkpoint-*")))
        time.sleep(1)
    broker.send(topic, [("a", "b", 5), ("b", "c", 11)])
    with running(*words) as process:
        reached(out, 10)
        stop(process)
    assert [entry["node"] for entry in json_lines(out)[0]["top"]] == ["a", "b"]


def test_start_at_a_time(real_broker):
    (topic,), _ = real_broker.topics(1)
    for day in (1, 2, 3):
        real_broker.send(topic, [("a", "b", day)], timestamp=day * 86_400_000)
    assert "2 events" in command("replay", real_broker.url(topic), "--start-at", "1970-01-03").stdout


def test_only_committed_transactions_count(real_broker):
    (topic,), _ = real_broker.topics(1)
    producer = real_broker.producer(**{"transactional.id": topic})
    producer.init_transactions(60)
    for name, end in (
        ("kept", producer.commit_transaction),
        ("aborted", producer.abort_transaction),
        ("open", producer.flush),
    ):
        producer.begin_transaction()
        producer.produce(topic, as_record((name, "x", 1)))
        producer.flush(30)
        end(30)
    with pytest.warns(TimereachWarning, match="1 record at the end"):
        assert list(read_events(real_broker.url(topic))) == [("kept", "x", 1, 1)]


def test_added_partitions_and_a_broker_restart(real_broker, out):
    (topic,), _ = real_broker.topics(1)
    real_broker.send(topic, [("a", "b", 1), ("b", "c", 11)])
    with running("run", real_broker.url(topic), "--every", 10, "--snapshots", out, "--idle", 1) as process:
        reached(out, 10)
        admin = real_broker.admin()
        admin.create_partitions([NewPartitions(topic, 2)])[topic].result(30)
        wait_until(lambda: len(admin.list_topics(topic, 30).topics[topic].partitions) == 2)
        real_broker.send(topic, [("c", "d", 21)], 1)
        reached(out, 20)
        real_broker.stop()
        hear(process, "is lost")
        real_broker.start()
        real_broker.send(topic, [("d", "e", 31)])
        reached(out, 30)
        stop(process)
    assert [snapshot["max"] for snapshot in json_lines(out)] == [2, 3, 4, 5]


def test_offsets_that_retention_removed_are_refused(real_broker, out, tmp_path):
    (topic,), _ = real_broker.topics(1)
    real_broker.send(topic, [("a", "b", 1), ("b", "c", 11)])
    words = "run", real_broker.url(topic), "--every", 10, "--snapshots", out, "--state", tmp_path / "state"
    with running(*words) as process:
        reached(out, 10)
        stop(process)
    real_broker.send(topic, [("c", "d", 21), ("d", "e", 31)])
    admin = real_broker.admin()
    for done in admin.delete_records([TopicPartition(topic, 0, 3)]).values():
        done.result(30)
    before = {path: path.read_bytes() for path in (tmp_path / "state").iterdir()}
    assert "retention has removed" in command(*words, code=1).stderr
    assert before == {path: path.read_bytes() for path in (tmp_path / "state").iterdir()}


def test_tls_and_sasl(real_broker, tmp_path):
    (topic,), _ = real_broker.topics(1)
    real_broker.send(topic, [("a", "b", 1)])
    (tmp_path / "password").write_text(real_broker.password + "\n")
    url = f"kafka://{real_broker.secure_address}/{topic}"
    login = real_broker.login(tmp_path / "password")
    assert "1 event " in command("replay", url, env=login).stdout
    del login["TIMEREACH_KAFKA_PASSWORD_FILE"]
    said = command("run", url, env={**login, "TIMEREACH_KAFKA_PASSWORD": "hunter2"}, code=1).stderr
    assert "refused the login" in said and "hunter2" not in said
