"""Kafka brokers on loopback: librdkafka's mock cluster, and Apache Kafka itself, resolved with Maven."""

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


def free_address():
    return f"127.0.0.1:{free_port()}"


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

    def consumer(self, group="reader", **settings):
        usual = {"bootstrap.servers": self.address, "group.id": group, "enable.partition.eof": True}
        return Consumer({**usual, **QUIET, **settings})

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
        self.folder, self._processes = Path(self._folder.name), {}
        self.address, self.secure_address, self._controller = (free_address() for _ in range(3))
        self.certificate, self.password = self.folder / "certificate.pem", PASSWORD
        store = ["-keystore", self.folder / "keys.p12", "-storepass", PASSWORD, "-alias", "broker"]
        new_key = ["-genkeypair", "-keyalg", "RSA", "-dname", "CN=localhost", "-ext", "SAN=IP:127.0.0.1"]
        for action in (new_key, ["-exportcert", "-rfc", "-file", self.certificate]):
            subprocess.run(["keytool", *action, *store], check=True, capture_output=True)
        self.start()

    def start(self):
        """At the present addresses, and with the present password."""
        listeners = f"PLAINTEXT://{self.address},SASL_SSL://{self.secure_address}"
        login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_tester="{self.password}";'
        settings = {
            "process.roles": "broker,controller",
            "listeners": f"{listeners},CONTROLLER://{self._controller}",
            "advertised.listeners": listeners,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
            "ssl.keystore.location": self.folder / "keys.p12",
            "ssl.keystore.password": PASSWORD,
        }
        self._start_node(1, self.address, settings)

    def start_second(self):
        """Node 2, for as long as a test needs it."""
        address = free_address()
        self._start_node(2, address, {"process.roles": "broker", "listeners": f"PLAINTEXT://{address}"})

    def stop(self, node=1):
        with self._processes.pop(node) as process:
            process.terminate()

    def login(self, password_file):
        files = {"CA_FILE": self.certificate, "PASSWORD_FILE": password_file}
        return {f"TIMEREACH_KAFKA_{name}": str(value) for name, value in {"USERNAME": "tester", **files}.items()}

    def topics(self, partitions, name=None, nodes=None, **settings):
        """`nodes` has the one that holds each partition."""
        name, admin = name or uuid.uuid4().hex, self.admin()
        homes = [[node] for node in nodes or [1] * partitions]
        topic = NewTopic(name, partitions, replica_assignment=homes, config={"retention.ms": "-1", **settings})
        admin.create_topics([topic])[name].result(30)
        while name not in admin.list_topics(timeout=30).topics:
            time.sleep(0.05)
        return [name], [(name, number) for number in range(partitions)]

    def delete(self, topic):
        admin = self.admin()
        admin.delete_topics([topic])[topic].result(30)
        while topic in admin.list_topics(timeout=30).topics:
            time.sleep(0.05)

    def close(self):
        for process in self._processes.values():
            process.kill()
            process.wait()
        self._folder.cleanup()

    def _start_node(self, node, address, own):
        settings = {
            "node.id": node,
            "controller.quorum.voters": f"1@{self._controller}",
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "allow.everyone.if.no.acl.found": "true",
            "super.users": "User:ANONYMOUS",
            "log.dirs": self.folder / f"data-{node}",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            **own,
        }
        file, log_path = self.folder / f"node-{node}.properties", self.folder / f"node-{node}.log"
        file.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        if not settings["log.dirs"].exists():
            storage = ["kafka.tools.StorageTool", "format", "-t", "dGltZXJlYWNoLXRlc3RzLQ", "-c", file]
            subprocess.run([*self._java(), *storage], check=True, capture_output=True)
        with open(log_path, "ab") as log:
            self._processes[node] = subprocess.Popen([*self._java(), "kafka.Kafka", file], stdout=log, stderr=log)
        for _ in range(600):
            assert self._processes[node].poll() is None, log_path.read_text()
            with socket.socket() as probe:
                answers = probe.connect_ex(("127.0.0.1", int(address.split(":")[1]))) == 0
            if answers and node in self.admin().list_topics(timeout=60).brokers:
                return
            time.sleep(0.1)
        raise TimeoutError("the broker did not start")

    def _java(self):
        JARS.mkdir(parents=True, exist_ok=True)
        with open(JARS / "lock", "w") as lock:  # test workers share the folder
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (JARS / "resolved").exists():
                (JARS / "pom.xml").write_text(POM)
                resolve = ["mvn", "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=."]
                subprocess.run(resolve, cwd=JARS, check=True)
                (JARS / "resolved").touch()
        return ["java", "-Xmx700m", "-XX:TieredStopAtLevel=1", "-cp", f"{JARS}/*"]
