"""What watches cost, how soon an alert arrives, and how long catching up takes. All over loopback."""

import asyncio
import sys
import tempfile
import time
from itertools import product

import numpy as np
from aiohttp import web
from harness import loaded, percentiles, report
from suite_http import ingest, service
from timereach.operators import ReachTracker, trace
from timereach.operators._runtime import Texts
from timereach.stream import FileSource, Pipeline
from timereach.stream._output import json_lines, save_table

WATCHES = 1000


def posts_of(events):
    tables = (events[at : at + 5000].table() for at in range(0, len(events), 5000))
    return [Texts.from_arrow(lines).packed()[0].tobytes() for table in tables for lines in json_lines(table)]


def watches_of(events, from_the_start):
    """Each has a node that is about to have an event, a target and a limit."""
    draw = np.random.default_rng(0)
    for row in draw.integers(0, len(events), WATCHES):
        ((node, _, start, _),) = events[row : row + 1]
        target = events.nodes[int(draw.integers(len(events.nodes)))]
        yield {"nodes": [node], "targets": [target], "limit": 1000, **({} if from_the_start else {"since": start})}


def ingestion(logs):
    events = loaded(logs("forum-194085.txt"))
    posts = posts_of(events)

    async def posted(watches):
        async with service() as client:
            for name, watch in enumerate(watches):
                assert (await client.put(f"/api/v1/watches/{name}", json=watch)).ok
            began = time.perf_counter()
            await ingest(client, posts)
            await client.get("/api/v1/watches/0")  # which waits until the watches have had every event
            return time.perf_counter() - began

    async def from_file(watches):
        tracker = ReachTracker()
        for name, watch in enumerate(watches):
            tracker.watch(str(name), **watch)
        began = time.perf_counter()
        await Pipeline(tracker, [FileSource(f"{folder}/log.csv")]).run()
        return time.perf_counter() - began

    kinds = {
        "none": [],
        "spread over the log": [*watches_of(events, False)],
        "from its start": [*watches_of(events, True)],
    }
    with tempfile.TemporaryDirectory() as folder:
        save_table(events.table(), f"{folder}/log.csv")
        for way in (from_file, posted):
            rounds = [[asyncio.run(way(watches)) for watches in kinds.values()] for _ in range(7)]
            without, *others = map(min, zip(*rounds, strict=True))
            for kind, seconds in zip(list(kinds)[1:], others, strict=True):
                rate = f"{len(events) / seconds:,.0f} events/s"
                print(f"{way.__name__}, watches {kind}: {rate}, {without / seconds:.0%} of the rate with none")


def latency(logs):
    """200 events a second from one client, after a million. Every tenth is the link to a target.

    A delay counts from when its event was due, so it includes any wait for the post before. A client that is behind
    either posts all that is due together, or goes on with one event a post.
    """

    async def hear(request):
        delays.append(time.perf_counter() - sent[(await request.json())["node"]])
        return web.Response()

    async def measure(flags, together):
        app = web.Application()
        app.router.add_post("/", hear)
        runner = web.AppRunner(app)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        async with service("--alerts", f"http://127.0.0.1:{runner.addresses[0][1]}/", *flags) as client:
            await ingest(client, posts_of(events[:1_000_000]))
            await client.put(
                "/api/v1/watches/w", json={"nodes": ["1"], "targets": [f"t{k}" for k in range(0, 3000, 10)]}
            )
            began, due = time.perf_counter(), []
            for k, (source, target, start, _) in enumerate(events[1_000_000:1_003_000]):
                await asyncio.sleep(began + k / 200 - time.perf_counter())
                source, target = (source, target) if k % 10 else ("2", f"t{k}")
                sent[target] = began + k / 200
                due.append({"source": source, "target": target, "time": start})
                if not together or k == 2999 or time.perf_counter() < began + (k + 1) / 200:
                    assert (await (await client.post("/api/v1/events", json=due)).json())["accepted"] == len(due)
                    due = []
            await asyncio.sleep(1.5)
        await runner.cleanup()

    events = loaded(logs("forum-194085.txt"))
    for together, has_state in product((True, False), (False, True)):
        delays, sent = [], {}
        with tempfile.TemporaryDirectory() as folder:
            asyncio.run(measure(("--state", folder) if has_state else (), together))
        label = ("all that is due in a post" if together else "one event a post") + ", with --state" * has_state
        print(f"from an event to its alert, {label}: {percentiles(delays)}; {len(delays)} of 300 alerts")


def catching_up(logs):
    async def measure():
        async with service() as client:
            await ingest(client, posts_of(events))
            for node in busiest:
                began = time.perf_counter()
                answer = await client.put(f"/api/v1/watches/{node}", json={"nodes": [node], "since": since})
                seconds = time.perf_counter() - began
                if (found := (await answer.json())["reach"]) != len(trace(events, node, start=since)):
                    sys.exit("The watch and the trace differ.")
                report(f"a watch from a million events back, which reaches {found:,}", seconds)

    events = loaded(logs("forum-194085.txt"))
    since = int(events.start[-1_000_000])
    busiest = events.nodes.texts(np.bincount(events.source[-1_000_000:-990_000]).argsort()[-4:]).tolist()
    asyncio.run(measure())


PARTS = (ingestion, latency, catching_up)
