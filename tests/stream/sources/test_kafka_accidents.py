"""What befalls topics and brokers. Nearly all of it needs Apache Kafka itself."""

import os
import random
import resource
import signal
import time

import pytest
from brokers import PASSWORD, as_record, free_address
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AclBinding
from kit import command, hear, json_lines, running, stop, wait_until, write_log
from timereach.operators import InputError, TimereachWarning, snapshots
from timereach.stream import read_events
from timereach.stream._base import in_flags


def chain(first, count):
    return [(f"n{k}", f"n{k + 1}", k) for k in range(first, first + count)]


class Run:
    """A command on one topic, with a snapshot at each multiple of 10."""

    def __init__(self, broker, folder, partitions=1, **topic):
        (self.topic,), _ = broker.topics(partitions, **topic)
        self.out, self.state = folder / "snapshots.jsonl", folder / "state"
        self.flags = "--every", 10, "--snapshots", self.out, "--state", self.state, "--idle", 0.5
        self.words = "run", broker.url(self.topic), *self.flags

    def events_before(self, time):
        return wait_until(lambda: [s["events"] for s in json_lines(self.out) if s["time"] == time])[0]

    def through(self, time, *flags):
        with running(*self.words, *flags) as process:
            self.events_before(time)
            return stop(process)


@pytest.mark.parametrize(
    ("partitions", "records", "cause"),
    [(2, 150, "holds another record"), (2, 99, "no longer reaches"), (2, 30, "no longer reaches"), (1, 150, "fewer")],
)
def test_a_topic_made_anew_stops_the_run_and_rebuild_goes_on(real_broker, tmp_path, partitions, records, cause):
    run = Run(real_broker, tmp_path, 2)
    real_broker.send(run.topic, chain(0, 100))
    run.through(90)
    real_broker.delete(run.topic)
    real_broker.topics(partitions, run.topic)
    real_broker.send(run.topic, chain(101, records))
    said = command(*run.words, code=1).stderr
    assert cause in said and "--rebuild" in said
    assert "is read from offset 0" in run.through(130, "--rebuild")
    assert run.events_before(130) == 129
    real_broker.send(run.topic, chain(300, 1))
    run.through(300)
    assert run.events_before(300) == 100 + records


def test_a_topic_made_anew_under_a_paused_run_is_noticed(real_broker, tmp_path):
    run = Run(real_broker, tmp_path)
    real_broker.send(run.topic, chain(0, 100))
    with running(*run.words) as process:
        run.events_before(90)
        process.send_signal(signal.SIGSTOP)
        real_broker.delete(run.topic)
        real_broker.topics(1, run.topic)
        real_broker.send(run.topic, chain(100, 150))
        process.send_signal(signal.SIGCONT)
        assert "holds another record" in process.communicate(timeout=60)[1]
    assert "100 events" in command("replay", run.state).stdout


def test_retention_may_take_all_that_was_read(real_broker, tmp_path):
    run = Run(real_broker, tmp_path)
    real_broker.send(run.topic, chain(0, 11))
    run.through(10)
    real_broker.send(run.topic, chain(11, 10))
    admin = real_broker.admin()
    for done in admin.delete_records([TopicPartition(run.topic, 0, 11)]).values():
        done.result(30)
    assert "warning" not in run.through(20)
    assert run.events_before(20) == 20


def test_an_open_transaction_is_waited_for_and_told_of(real_broker, tmp_path):
    run = Run(real_broker, tmp_path, 2)
    real_broker.send(run.topic, chain(0, 10))
    producer = real_broker.producer(**{"transactional.id": run.topic})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(run.topic, as_record(("a", "b", 10)), partition=0)
    producer.flush(30)
    real_broker.send(run.topic, chain(11, 90))
    real_broker.send(run.topic, chain(200, 1), partition=1)
    with pytest.warns(TimereachWarning, match="91 records .* transaction"):
        assert len(read_events(real_broker.url(run.topic))) == 11
    with running(*run.words) as process:
        hear(process, "Reading")
        time.sleep(2)
        producer.commit_transaction(30)
        assert run.events_before(200) == 101
        assert "late" not in stop(process)


def test_a_record_without_a_timestamp_is_not_from_1969(real_broker):
    (topic,), _ = real_broker.topics(1)
    for stamp in (1_700_000_000_000, -1, 1_700_000_001_000):
        real_broker.send(topic, ['{"source": "a", "target": "b"}'], timestamp=stamp)
    done = command("replay", real_broker.url(topic), "--record-time")
    assert "2 events" in done.stdout and "record has no timestamp" in done.stderr


def test_what_is_too_large_for_a_topic_is_shortened_or_split(real_broker, tmp_path):
    small = {"max.message.bytes": 3000}
    (rejects,), _ = real_broker.topics(1, **small)
    (results,), _ = real_broker.topics(1, **small)
    noise = random.Random(1).randbytes(50_000).hex()
    log = write_log(
        tmp_path / "log.csv", [*chain(0, 200), (noise, "b", "soon"), *chain(200, 200)], "source,target,time"
    )
    command("run", log, "--every", 2, "--snapshots", real_broker.url(results), "--rejects", real_broker.url(rejects))
    assert [*dict(real_broker.read(results)).values()] == list(snapshots(chain(0, 400), 2))
    ((_, reject),) = real_broker.read(rejects)
    assert reject["origin"].endswith("line 202") and reject["shortened_from"] > 100_000
    assert len(reject["record"]) > 1000 and noise.startswith(reject["record"])


def test_a_broker_that_returns_at_another_address_with_another_password(real_broker, tmp_path):
    (topic,), _ = real_broker.topics(1)
    (results,), _ = real_broker.topics(1)
    real_broker.send(topic, chain(0, 11))
    (password := tmp_path / "password").write_text(PASSWORD)
    other = free_address()
    source, sink = (f"kafka://{real_broker.secure_address},{other}/{name}" for name in (topic, results))
    words = "run", source, "--every", 10, "--snapshots", sink
    with running(*words, env=os.environ | real_broker.login(password)) as process:
        wait_until(lambda: real_broker.read(results))
        real_broker.stop()
        real_broker.secure_address, real_broker.password = other, "renewed"
        real_broker.start()
        real_broker.send(topic, chain(11, 10))
        hear(process, "refused the login")
        password.write_text("renewed")
        wait_until(lambda: dict(real_broker.read(results)).get("20"))
        assert "refused the login" not in stop(process)
    assert dict(real_broker.read(results))["20"]["events"] == 20


def test_a_deleted_topic_stops_the_run_and_stays_deleted(real_broker, tmp_path):
    run = Run(real_broker, tmp_path)
    real_broker.send(run.topic, chain(0, 11))
    with running(*run.words) as process:
        run.events_before(10)
        real_broker.delete(run.topic)
        assert "has been deleted" in process.communicate(timeout=60)[1]
    assert run.topic not in real_broker.admin().list_topics(timeout=30).topics


def test_a_partition_without_a_leader_is_named_and_waited_for(real_broker, tmp_path):
    real_broker.start_second()
    try:
        run = Run(real_broker, tmp_path, 2, nodes=[1, 2])
        real_broker.send(run.topic, chain(0, 11), partition=1)
        with running(*run.words) as process:
            run.events_before(10)
            real_broker.stop(2)
            assert "is lost" not in hear(process, f"No leader answers for {run.topic}[1]")
            real_broker.send(run.topic, chain(30, 1))
            real_broker.start_second()
            hear(process, "A leader answers")
            assert run.events_before(30) == 11
    finally:
        real_broker.stop(2)


@pytest.mark.parametrize(("operation", "words"), [("ALL", "login see a topic"), ("READ", "login read")])
def test_a_topic_behind_an_acl_is_not_called_missing(real_broker, tmp_path, operation, words):
    (topic,), _ = real_broker.topics(1)
    real_broker.send(topic, chain(0, 1))
    rules = [("DESCRIBE", "ALLOW"), (operation, "DENY")]
    admin = real_broker.admin()
    bindings = [AclBinding("TOPIC", topic, "LITERAL", "User:tester", "*", *rule) for rule in rules]
    for done in admin.create_acls(bindings).values():
        done.result(30)
    (password := tmp_path / "password").write_text(real_broker.password)
    url = f"kafka://{real_broker.secure_address}/{topic}"
    assert words in command("replay", url, env=real_broker.login(password), code=1).stderr


@pytest.mark.parametrize("protocol", ["classic", "consumer"])
def test_the_group_of_another_consumer_is_left_alone(real_broker, tmp_path, protocol):
    run = Run(real_broker, tmp_path)
    real_broker.send(run.topic, chain(0, 11))
    other = real_broker.consumer(run.topic, **{"group.protocol": protocol, "enable.auto.commit": False})
    other.subscribe([run.topic])
    wait_until(lambda: other.poll(0.1) or other.assignment())
    other.commit(offsets=[TopicPartition(run.topic, 0, 3)], asynchronous=False)
    with running(*run.words, "--group", run.topic, "--checkpoint-every", "10ms") as process:
        hear(process, "Another consumer uses the group")
        other.close()
        real_broker.send(run.topic, chain(11, 10))
        run.events_before(20)
        assert "the group" not in stop(process)
    assert real_broker.consumer(run.topic).committed([TopicPartition(run.topic, 0)], 30)[0].offset == 3


@pytest.mark.parametrize(
    ("record", "framing"),
    [
        (b"\0\0\0\0\x07" + as_record(("a", "b", 1)).encode(), "Schema Registry"),
        (b"\0\0\0\0\x07\x06ann\x06bob\x02", "Schema Registry"),
        (b"\x06ann\x06bob\x80\xc4\x9f\xd5\x0c", "Avro or Protobuf"),
        (b"\n\x03ann\x12\x03bob\x18\x80\xe2\xcf\xaa\x06", "Avro or Protobuf"),
    ],
)
def test_binary_records_are_named(broker, record, framing):
    (topic,), _ = broker.topics(1)
    broker.send(topic, [record] * 8)
    with pytest.raises(InputError, match=framing) as refusal:
        read_events(broker.url(topic))
    assert "--source" not in in_flags(refusal.value)


def test_a_port_that_cannot_be():
    assert "port 99999" in command("run", "kafka://127.0.0.1:99999/t", code=2).stderr


def test_more_partitions_than_open_files(real_broker):
    (topic,), _ = real_broker.topics(70)
    real_broker.send(topic, chain(0, 11))

    def run_with(soft, hard):
        words = "run", real_broker.url(topic), "--every", 10, "--snapshots", "-", "--idle", 0
        return running(*words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard)))

    with run_with(60, 60) as process:
        assert "ulimit -n" in process.communicate(timeout=60)[1]
    with run_with(60, 1000) as process:
        assert json_lines(process.stdout.readline())[0]["events"] == 10
