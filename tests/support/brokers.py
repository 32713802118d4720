"""Kafka brokers on loopback: librdkafka's mock cluster, and one real KRaft node resolved with Maven."""

import fcntl
import json
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from places import ROOT

KAFKA_VERSION = "4.1.1"
JARS = ROOT / ".cache" / f"kafka-{KAFKA_VERSION}"
POM = f"""<project>
  <modelVersion>4.0.0</modelVersion><groupId>tests</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies><dependency>
    <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{KAFKA_VERSION}</version>
  </dependency></dependencies>
</project>"""
PASSWORD = "only-for-tests"
QUIET = {"log_level": 0}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Broker:
    address = ""

    def url(self, *topics):
        return f"kafka://{self.address}/{','.join(topics)}"

    def producer(self, **settings):
        return Producer({"bootstrap.servers": self.address, **QUIET, **settings})

    def admin(self):
        return AdminClient({"bootstrap.servers": self.address, **QUIET})

    def send(self, topic, values, partition=0, timestamp=0, **settings):
        """Tuples go as JSON events, and anything else as it is."""
        producer = self.producer(**settings)
        for value in values:
            producer.produce(topic, as_record(value), partition=partition, timestamp=timestamp)
        assert producer.flush(30) == 0

    def consumer(self, group="reader"):
        return Consumer({"bootstrap.servers": self.address, "group.id": group, "enable.partition.eof": True, **QUIET})

    def read(self, topic):
        """(key, JSON value) of all records, partition by partition."""
        consumer, records = self.consumer(), []
        for partition in consumer.list_topics(topic, 30).topics[topic].partitions:
            consumer.assign([TopicPartition(topic, partition, 0)])
            while not (record := consumer.poll(30)).error():
                records.append((record.key() and record.key().decode(), json.loads(record.value())))
        consumer.close()
        return records


def as_record(value):
    return (
        json.dumps(dict(zip(("source", "target", "time", "end"), value, strict=False)))
        if isinstance(value, tuple)
        else value
    )


class MockBroker(Broker):
    def __init__(self):
        self._owner = Producer({"test.mock.num.brokers": 1, **QUIET})
        (node,) = self._owner.list_topics(timeout=30).brokers.values()
        self.address = f"{node.host}:{node.port}"

    def topics(self, partitions):
        """New topics with at least so many partitions in all. The mock gives each topic four."""
        names = [uuid.uuid4().hex for _ in range(0, partitions, 4)]
        for name in names:
            self._owner.list_topics(name, 30)
        return names, [(name, number) for name in names for number in range(4)][:partitions]

    def close(self):
        del self._owner


class RealBroker(Broker):
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        self.folder, self._process = Path(self._folder.name), None
        plain, secure, controller = (f"127.0.0.1:{free_port()}" for _ in range(3))
        self.address, self.secure_address, self.certificate = plain, secure, self.folder / "certificate.pem"
        store = ["-keystore", self.folder / "keys.p12", "-storepass", PASSWORD, "-alias", "broker"]
        new_key = ["-genkeypair", "-keyalg", "RSA", "-dname", "CN=localhost", "-ext", "SAN=IP:127.0.0.1"]
        for action in (new_key, ["-exportcert", "-rfc", "-file", self.certificate]):
            subprocess.run(["keytool", *action, *store], check=True, capture_output=True)
        login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_tester="{PASSWORD}";'
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"PLAINTEXT://{plain},SASL_SSL://{secure},CONTROLLER://{controller}",
            "advertised.listeners": f"PLAINTEXT://{plain},SASL_SSL://{secure}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
            "ssl.keystore.location": self.folder / "keys.p12",
            "ssl.keystore.password": PASSWORD,
            "log.dirs": self.folder / "data",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
        }
        self._settings = self.folder / "server.properties"
        self._settings.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        storage = ["kafka.tools.StorageTool", "format", "-t", "dGltZXJlYWNoLXRlc3RzLQ", "-c", self._settings]
        subprocess.run([*self._java(), *storage], check=True, capture_output=True)
        self.start()

    def start(self):
        with open(self.folder / "broker.log", "ab") as log:
            self._process = subprocess.Popen([*self._java(), "kafka.Kafka", self._settings], stdout=log, stderr=log)
        for _ in range(600):
            assert self._process.poll() is None, (self.folder / "broker.log").read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", int(self.address.split(":")[1]))) == 0:
                    return self.admin().list_topics(timeout=60)
            time.sleep(0.1)
        raise TimeoutError("the broker did not start")

    def stop(self):
        self._process.terminate()
        self._process.wait(60)

    def topics(self, partitions):
        name, admin = uuid.uuid4().hex, self.admin()
        admin.create_topics([NewTopic(name, partitions, config={"retention.ms": "-1"})])[name].result(30)
        while name not in admin.list_topics(timeout=30).topics:
            time.sleep(0.05)
        return [name], [(name, number) for number in range(partitions)]

    def close(self):
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()

    def _java(self):
        JARS.mkdir(parents=True, exist_ok=True)
        with open(JARS / "lock", "w") as lock:  # test workers share the folder
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (JARS / "resolved").exists():
                (JARS / "pom.xml").write_text(POM)
                resolve = ["mvn", "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=."]
                subprocess.run(resolve, cwd=JARS, check=True)
                (JARS / "resolved").touch()
        return ["java", "-Xmx700m", "-cp", f"{JARS}/*"]
