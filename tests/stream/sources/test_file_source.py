"""Files and pipes as live sources."""

import asyncio
import gzip
import json
import os
import time

import pytest
from timereach.operators._base.errors import InputError
from timereach.stream import FileSource


def batches_of(source, position=None):
    async def collect():
        return [batch async for batch in source.read(position)]

    return asyncio.run(collect())


def times(batches):
    return [event[2] for batch in batches for event in batch.events]


async def until_idle(stream):
    batches = []
    while not (batch := await asyncio.wait_for(anext(stream), 60)).idle:
        batches.append(batch)
    return times(batches)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_position_resumes_exactly(tmp_path, pack):
    path = tmp_path / "log"
    path.write_bytes(pack(b"time,source,target\n0,a,b\noops\n1,a,b\n2,a,b\n3,a,b"))
    batches = batches_of(FileSource(path, speed=20))
    assert times(batches) == [0, 1, 2, 3] and len(batches) > 1
    for done, batch in enumerate(batches, 1):
        rest = batches_of(FileSource(path), json.loads(json.dumps(batch.position)))
        assert times(batches[:done] + rest) == [0, 1, 2, 3]
        assert [reject.origin for part in batches[:done] + rest for reject in part.rejects] == [f"{path}, line 3"]


def test_an_appended_file_resumes_and_a_replaced_one_does_not(tmp_path):
    path = tmp_path / "log"
    path.write_text("a b 1\n")
    position = batches_of(FileSource(path))[-1].position
    path.write_text("a b 1\na b 2\n")
    assert times(batches_of(FileSource(path), position)) == [2]
    for other in ("a c 1\na b 2\n", ""):
        path.write_text(other)
        with pytest.raises(InputError, match="has changed"):
            batches_of(FileSource(path), position)


def test_speed_counts_in_the_unit_of_the_log(tmp_path):
    path = tmp_path / "log"
    path.write_text("a b 1700000000000\na b 1700000002000\n")
    began = time.monotonic()
    assert len(batches_of(FileSource(path, speed=10))) == 2
    assert 0.2 <= time.monotonic() - began < 60


def test_follow_through_half_lines_and_rotation(tmp_path):
    path, header = tmp_path / "log", "source,target,time\n"

    async def scenario():
        path.write_text(header + "a,b,1\na,b,2")
        stream = FileSource(path, follow=True, idle=0.1, strict=True).read(None)
        assert await until_idle(stream) == [1]
        with path.open("a") as old:
            path.rename(tmp_path / "old")
            old.write("0\na,b,21")
        path.write_text(header + "a,b,30\n")
        assert await until_idle(stream) == [20, 21, 30]
        path.write_text(header + "a,b,40\na,b,41\n")
        assert await until_idle(stream) == [40, 41]
        path.write_text("target,source,time\na,b,50\n")
        with pytest.raises(InputError, match="other columns"):
            await until_idle(stream)

    asyncio.run(scenario())


def test_a_pipe_delivers_at_once_and_can_be_cancelled(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")

    async def scenario():
        stream = FileSource(path, idle=600).read(None)
        first = asyncio.ensure_future(anext(stream))
        with await asyncio.to_thread(path.open, "wb", 0) as pipe:
            pipe.write(b"a b 1\na b")
            batch = await asyncio.wait_for(first, 60)
            assert (times([batch]), batch.position) == ([1], None)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(stream), 0.1)

    asyncio.run(scenario())


@pytest.mark.parametrize("content", ["source,target,time\na,b,1\n", "a,b,c\n"])
def test_a_wrong_column_is_an_error(tmp_path, content):
    (tmp_path / "log").write_text(content)
    with pytest.raises(InputError, match="no column is named 'when'"):
        batches_of(FileSource(tmp_path / "log", time="when"))
