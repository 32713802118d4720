"""End to end from a real Apache Kafka broker on loopback. Needs Java and Maven."""

import asyncio
import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from aiokafka import AIOKafkaConsumer, TopicPartition
from confluent_kafka import TopicPartition as Place
from harness import HERE, TIMEREACH, percentiles, process, report
from timereach.operators import ReachTracker
from timereach.stream import KafkaSource, Pipeline, Sink

sys.path.append(str(HERE.parent / "tests" / "support"))
from brokers import RealBroker, as_record


async def bare_loop(broker, topic, count):
    async with AIOKafkaConsumer(bootstrap_servers=broker.address, auto_offset_reset="earliest") as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        while count:
            count -= sum(map(len, (await consumer.getmany(timeout_ms=1000)).values()))


async def pipeline_until(broker, topic, count):
    tracker = ReachTracker()
    pipeline = Pipeline(tracker, [KafkaSource(broker.url(topic))])
    running = asyncio.create_task(pipeline.run())
    while tracker._engine.events < count and not running.done():
        await asyncio.sleep(0.002)
    ended = time.perf_counter()
    pipeline.stop()
    await running
    return ended


def quickest(run):
    times = []
    for _ in range(4):
        began = time.perf_counter()
        times.append((asyncio.run(run()) or time.perf_counter()) - began)
    return min(times)


def throughput(logs):
    with closing(RealBroker()) as broker:
        (topic,), _ = broker.topics(1)
        process(TIMEREACH, "produce", logs("sx-mathoverflow.txt.gz"), broker.url(topic))
        count = broker.consumer().get_watermark_offsets(Place(topic, 0), 30)[1]
        bare, ours = (quickest(lambda run=run: run(broker, topic, count)) for run in (bare_loop, pipeline_until))
        report(f"exact reach, {count / ours:,.0f} events/s", ours, **{"bare getmany loop": bare})


def latency(_):
    """From producing an event to the arrival of the snapshot that it makes due, at 200 events a second."""

    class Arrivals(Sink):
        async def write(self, records):
            delays.extend(time.perf_counter() - sent[record["time"]] for record in records)

    def send(broker, topic):
        producer = broker.producer(**{"linger.ms": 0})
        for number in range(2000):
            sent[number] = time.perf_counter()
            producer.produce(topic, as_record((number % 97, number % 89, number)))
            time.sleep(0.005)
        producer.flush(30)

    async def measure(broker, topic):
        pipeline = Pipeline(ReachTracker(every=1), [KafkaSource(broker.url(topic))], [Arrivals()])
        running = asyncio.create_task(pipeline.run())
        await asyncio.to_thread(send, broker, topic)
        pipeline.stop()
        await running

    sent, delays = {}, []
    with closing(RealBroker()) as broker:
        asyncio.run(measure(broker, broker.topics(1)[0][0]))
    print(f"produced to counted, after 400 events of warm-up: {percentiles(delays[400:])}")


def flat_memory(_):
    """20 million events whose ids keep changing, with a window and checkpoints."""
    import pyarrow as pa
    import pyarrow.csv

    count = 20_000_000
    with closing(RealBroker()) as broker, tempfile.TemporaryDirectory() as folder:
        (topic,), log, out = broker.topics(1)[0], Path(folder, "log.csv"), Path(folder, "out.jsonl")
        times, random = np.arange(count), np.random.default_rng(0)
        ends = {name: times // 10 + random.integers(0, 2000, count) for name in ("source", "target")}
        pyarrow.csv.write_csv(pa.table({**ends, "time": times}), log)
        process(TIMEREACH, "produce", log, broker.url(topic))
        flags = "--window", "200000", "--every", "500000", "--snapshots", out, "--state", Path(folder, "state")
        resident, began = {}, time.perf_counter()
        with subprocess.Popen([TIMEREACH, "run", broker.url(topic), *flags], stdout=subprocess.DEVNULL) as service:
            while count - 500_000 not in resident and service.poll() is None:
                time.sleep(0.2)
                if out.exists() and (lines := out.read_text().split("\n")[:-1]):
                    pages = int(Path(f"/proc/{service.pid}/statm").read_text().split()[1])
                    resident[json.loads(lines[-1])["time"]] = pages * 4096 / 1e6
            service.terminate()
    fifths = [max(size for at, size in resident.items() if at * 5 // count == part) for part in range(5)]
    report(
        f"resident MB in each fifth: {', '.join(f'{size:.0f}' for size in fifths)}; all", time.perf_counter() - began
    )


PARTS = (throughput, latency, flat_memory)
