"""Ingestion and queries over loopback. The clients share the machine's cores with the service."""

import asyncio
import subprocess
import time
from contextlib import asynccontextmanager

import aiohttp
from harness import TIMEREACH, loaded, percentiles, report
from timereach.operators._runtime.texts import Texts
from timereach.stream._output.tables import json_lines


def bodies(logs, rounds):
    """sx-mathoverflow in posts of 5,000 events, several times over with later times."""
    from dataclasses import replace

    events, posts = loaded(logs("sx-mathoverflow.txt.gz")), []
    for later in range(rounds):
        start = events.start + later * int(events.start[-1] - events.start[0] + 1)
        shifted = replace(events, start=start, end=start)
        for at in range(0, len(events), 5000):
            posts += [
                Texts.from_arrow(lines).packed()[0].tobytes() for lines in json_lines(shifted[at : at + 5000].table())
            ]
    return posts, rounds * len(events)


@asynccontextmanager
async def service(*flags):
    words = TIMEREACH, "run", "--http", "127.0.0.1:0", *flags
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            while "Serving on" not in (line := process.stderr.readline()):
                assert line
            async with aiohttp.ClientSession(line.split()[2]) as client:
                while (await client.get("/readyz")).status != 200:
                    await asyncio.sleep(0.05)
                yield client
        finally:
            process.kill()


async def ingest(client, posts):
    began = time.perf_counter()
    for body in posts:
        async with client.post("/api/v1/events", data=body) as response:
            assert (await response.json())["accepted"] == body.count(b"\n")
    return time.perf_counter() - began


async def dashboard(client):
    """What an open page does: load the timeline, then listen."""
    await (await client.get("/api/v1/timeline")).read()
    async with client.get("/api/v1/stream") as response:
        async for _ in response.content.iter_any():
            pass


async def ask(client, delays):
    while True:
        began = time.perf_counter()
        async with client.get("/api/v1/reach?node=1") as response:
            assert (await response.json())["reach"]
        delays.append(time.perf_counter() - began)
        await asyncio.sleep(0.01)


async def with_dashboards(posts, count):
    async with service() as client:
        pages = [asyncio.create_task(dashboard(client)) for _ in range(count)]
        seconds = await ingest(client, posts)
        for page in pages:
            page.cancel()
        return seconds


def ingestion(logs):
    posts, count = bodies(logs, 6)
    runs = [[asyncio.run(with_dashboards(posts, pages)) for pages in (0, 10)] for _ in range(3)]
    alone, watched = map(min, zip(*runs, strict=True))
    report(f"{count / alone:,.0f} events/s", alone)
    report(f"with ten dashboards, {alone / watched:.0%} of that rate", watched)


def latency(logs):
    async def measure():
        async with service() as client:
            await ingest(client, posts[:20])
            for name, work in (("under full ingest", ingest(client, posts[20:])), ("idle", asyncio.sleep(5))):
                delays = []
                asking = asyncio.create_task(ask(client, delays))
                await work
                asking.cancel()
                print(f"one node's reach and in-reach, {name}: {percentiles(delays)}")

    posts, _ = bodies(logs, 6)
    asyncio.run(measure())


PARTS = (ingestion, latency)
