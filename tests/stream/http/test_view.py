import asyncio
from types import SimpleNamespace

from kit import ListSink
from timereach.operators import ReachTracker
from timereach.stream import Batch, Pipeline, Source
from timereach.stream._http.view import RunView


class Queued(Source):
    def __init__(self):
        self.queue = asyncio.Queue()

    async def read(self, position):
        while (events := await self.queue.get()) is not None:
            yield Batch(events)


class Stalling(ListSink):
    def __init__(self):
        super().__init__()
        self.entered, self.released = asyncio.Event(), asyncio.Event()

    async def write(self, records):
        self.entered.set()
        await self.released.wait()


def test_a_long_batch_gives_the_last_answer_unless_that_lacks_a_post(monkeypatch):
    monkeypatch.setattr("timereach.stream._http.view._FRESH_SECONDS", 0)
    monkeypatch.setattr("timereach.stream._http.view._RECENT_SECONDS", 1000)

    async def scenario():
        source, sink, posts = Queued(), Stalling(), SimpleNamespace(last_admitted=0)
        run = Pipeline(ReachTracker(every=10), [source], [sink])._run
        view, running = RunView(run, posts), asyncio.create_task(run.to_end())
        source.queue.put_nowait([("a", "b", 1), ("b", "c", 2)])
        while (await view.now()).events < 2:
            await asyncio.sleep(0.01)
        source.queue.put_nowait([("c", "d", 11)])
        await sink.entered.wait()
        run.status.steps += 1  # as after an earlier piece of the batch
        assert (await view.now_or_recent()).reach("a") == 3
        posts.last_admitted = 1
        waiting = asyncio.create_task(view.now_or_recent())
        assert not (await asyncio.wait([waiting], timeout=0.2))[0]
        sink.released.set()
        assert (await waiting).reach("a") == 4
        source.queue.put_nowait(None)
        await running

    asyncio.run(asyncio.wait_for(scenario(), 200))
