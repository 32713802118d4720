import asyncio
import shutil
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
from brokers import free_port
from clusters import Dask
from distributed import Client
from kit import ListSink, ListSource, command, json_lines, service, wait_until, write_log
from logs import delayed, mixing, random_log
from timereach.operators import (
    Hashed,
    MemoryLimitError,
    ReachTracker,
    Sampled,
    TimereachError,
    distances,
    generate,
    outbreak,
    protect,
    reach,
    snapshots,
)
from timereach.operators._analyses.question import Question
from timereach.stream import Cluster, Pipeline
from timereach.stream._base import in_flags
from timereach.stream._storage.container import read_state
from tiny import tiny_replay

LOG = random_log(5, nodes=2500, events=20_000, span=4000, longest=30)
BATCHES = [LOG[at : at + 2500] for at in range(0, len(LOG), 2500)]
RULE = {"intervals": "travel", "directed": True}


@pytest.fixture(scope="module")
def running():
    with closing(Dask(2)) as dask:
        yield dask


@pytest.fixture
def dask(running):
    running.add(2 - len(running.workers))
    return running


@pytest.mark.parametrize("window", [None, 3000])
@pytest.mark.parametrize("method", ["exact", "hll", Hashed(2, 1100), Sampled(600)], ids=str)
def test_the_same_results_as_on_one_machine(dask, method, window):
    options = {"method": method, "window": window, "watch": ["n1"], **RULE}
    expected = list(snapshots(LOG, 1500, **options))
    with Client(dask.address, set_as_default=False) as client, Cluster(client) as cluster:
        assert list(snapshots(LOG, 1500, cluster=cluster, **options)) == expected
        tracker = ReachTracker(every=1500, cluster=cluster, **options)
        streamed = [snapshot for batch in BATCHES for snapshot in tracker.update(batch)]
        assert [*streamed, {**tracker.result().snapshot(), "final": True}] == expected
        assert list(tracker.result().table()) == list(
            reach(LOG, method=method, start=window and LOG[-1][2] - window + 1, **RULE).table()
        )


def test_a_worker_killed_in_a_replay(dask):
    from timereach.operators._analyses.replaying import replay
    from timereach.operators._model.rule import Rule

    log = generate(60_000, 600_000, model="heavy-tailed")
    with Cluster(dask.address) as cluster:
        workers = cluster._workers(None)
        workers.on_progress = lambda done, total: done == 1 and dask.kill_one()
        assert next(replay(log, Question(Rule(), workers))).snapshot() == reach(log).snapshot()
    assert len(dask.workers) == 1


def run(batches, sink, cluster, state=None, **options):
    tracker = ReachTracker(every=500, cluster=cluster, **RULE, **options)
    asyncio.run(Pipeline(tracker, [ListSource(batches, pause=0.05)], [sink], state=state, checkpoint_every="1ms").run())
    return sink.records


class Killing(ListSink):
    def __init__(self, dask):
        super().__init__()
        self.dask = dask

    async def write(self, records):
        await super().write(records)
        if len(self.records) >= 4 and len(self.dask.workers) == 2:
            self.dask.kill_one()


@pytest.mark.parametrize("with_state", [False, True])
def test_a_worker_killed_in_a_live_run(dask, with_state, tmp_path, caplog):
    with Cluster(dask.address) as cluster:
        assert run(BATCHES, Killing(dask), cluster, tmp_path if with_state else None) == list(
            snapshots(LOG, 500, **RULE)
        )
    assert "Rebuilding its" in caplog.text


def test_a_loss_that_cannot_be_made_good_stops_the_run(dask):
    with Cluster(dask.address) as cluster, pytest.raises(TimereachError, match="is lost, and the steps") as caught:
        tracker = ReachTracker(cluster=cluster, memory="400kB", retain=0)
        for batch in BATCHES:
            tracker.update(batch)
        dask.kill_one()
        tracker.result()
    assert "a quarter of memory. Start again; with state, the run" in str(caught.value)
    assert "a quarter of --memory. Start again; with --state, the run" in in_flags(caught.value)


def test_a_lost_scheduler_is_reported_in_the_words_of_the_caller():
    with closing(Dask(1)) as dask, Cluster(dask.address) as cluster, pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster._fleet.client, "scheduler", None)  # as Dask leaves it once the connection is gone
        with pytest.raises(TimereachError) as caught:
            cluster._fleet.workers(fresh=True)
    assert str(caught.value) == "The Dask scheduler is lost. Start it again; with state, the run resumes."
    assert in_flags(caught.value) == "The Dask scheduler is lost. Start it again; with --state, the run resumes."


def test_too_little_memory_on_the_workers_is_reported_in_the_words_of_the_caller(dask):
    with Cluster(dask.address) as cluster:
        workers = cluster._workers(None)
        with pytest.raises(MemoryLimitError) as of_tasks:
            workers.admit_tasks(0, 10**12, 1, "This")
        with pytest.raises(MemoryLimitError) as of_matrix:
            workers.admit_matrix(10**12, "This", ", or ask less")
    assert str(of_tasks.value).endswith("Raise its memory_limit, or give it fewer threads.")
    assert in_flags(of_tasks.value).endswith("Raise its --memory-limit, or give it fewer threads.")
    assert str(of_matrix.value).endswith("GB. Add workers or raise their memory_limit, or ask less.")
    assert in_flags(of_matrix.value).endswith("GB. Add workers or raise their --memory-limit, or ask less.")


def test_state_resumes_on_another_number_of_workers_or_on_none(dask, tmp_path):
    sink = ListSink()
    for count in (2, 4):
        with Cluster(dask.address) as cluster:
            run(BATCHES[:count], sink, cluster, tmp_path)
        if count == 2:
            dask.kill_one()
    run(BATCHES[:6], sink, None, tmp_path)
    with Cluster(dask.address) as cluster:
        assert run(BATCHES, sink, cluster, tmp_path) == list(snapshots(LOG, 500, **RULE))


def test_queries_and_metrics_come_from_the_shards(dask):
    with service("--cluster", dask.address) as served:
        served.post(LOG[:3000])
        node, expected = LOG[0][0], reach(LOG[:3000])
        assert set(served.get(f"/api/v1/members?node={node}&limit=9999")["members"]) == expected.out_component(node)
        assert served.get(f"/api/v1/reach?node={node}")["in_reach"] == expected.in_reach(node)
        blocks = [
            line.split()[1]
            for line in served.request("/metrics")[2].splitlines()
            if line.startswith("timereach_shard_blocks")
        ]
        assert sorted(blocks) == ["2.0", "3.0"]


@pytest.fixture
def on_spines():
    """Start workers that hold even a small matrix on spines."""
    with closing(Dask(3, prelude="import tiny; tiny.prefer_spines(setattr); tiny.spine.PART_BYTES = 20_000")) as dask:
        yield dask


def spines_in(state):
    checkpoint = read_state(max(state.glob("checkpoint-*")))
    return checkpoint["engine"]["live"]["matrix"].get("spines", [])


def test_spines_outlive_lost_workers_and_move_between_any_numbers_of_them(on_spines, tmp_path, monkeypatch):
    def kill_once_in_a_checkpoint(*arguments, **options):
        if len(on_spines.workers) == 3 and len(sink.records) >= 3:
            on_spines.kill_one()
        write_array(*arguments, **options)

    sink, write_array = ListSink(), np.lib.format.write_array
    monkeypatch.setattr(np.lib.format, "write_array", kill_once_in_a_checkpoint)
    for count, more_workers in ((4, 0), (5, 2), (6, 0)):
        on_spines.add(more_workers)
        with Cluster(on_spines.address) as cluster:
            run(BATCHES[:count], sink, cluster, tmp_path)
        assert 3 <= len(spines_in(tmp_path)) <= 5
        monkeypatch.undo()
    assert len(on_spines.workers) == 4
    assert run(BATCHES, sink, None, tmp_path) == list(snapshots(LOG, 500, **RULE))


def test_a_replay_by_its_spine_on_workers(dask):
    with Cluster(dask.address) as cluster, tiny_replay(100):
        found = reach(LOG, cluster=cluster, **RULE)
    assert list(found.table()) == list(reach(LOG, **RULE).table())


def test_spines_that_outgrow_their_workers_stop_the_run():
    with closing(Dask(1, memory="400MB")) as small, Cluster(small.address) as cluster:
        tracker = ReachTracker(cluster=cluster)
        with pytest.raises(
            MemoryLimitError, match="outgrows a worker, and the cluster has room for 20 MB. Add workers"
        ) as caught:
            tracker.update(mixing(30_000, 200_000))
            tracker.result()
    assert "raise their memory_limit; or use method='sampled'" in str(caught.value)
    assert "raise their --memory-limit; or use --method sampled" in in_flags(caught.value)


def test_refusals(dask, monkeypatch):
    said = command("replay", "-", "--cluster", f"tcp://127.0.0.1:{free_port()}", code=1).stderr
    assert "Cannot reach the Dask scheduler" in said
    with Cluster(dask.address) as cluster, pytest.raises(MemoryLimitError, match="cluster has room for 2.6 GB"):
        ReachTracker(cluster=cluster, method=Sampled(2**17)).update(generate(300_000, 900_000))
    monkeypatch.setattr("timereach.stream._cluster.fleet.own_version", lambda: "0.0.1")
    with pytest.raises(TimereachError, match="and this is 0.0.1"):
        Cluster(dask.address)


def test_a_local_cluster_listens_on_loopback_only(tmp_path):
    import psutil

    with service("--cluster", "local", write_log(tmp_path / "log.csv", LOG)) as served:
        wait_until(lambda: served.get("/api/v1/snapshot")["events"] == len(LOG))
        assert served.get("/api/v1/snapshot")["mean"] == reach(LOG).mean
        family = [driver := psutil.Process(served.process.pid), *driver.children(recursive=True)]
        listening = [
            found.laddr.ip for member in family for found in member.net_connections() if found.status == "LISTEN"
        ]
        served.process.terminate()
        assert served.process.wait(60) == 0 and len(listening) > 3 and set(listening) == {"127.0.0.1"}


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    new = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-subj", "/CN=localhost"]
    subprocess.run(["openssl", *new, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    files = {
        f"{role}__{part}": path
        for role in ("CLIENT", "SCHEDULER", "WORKER")
        for part, path in (("KEY", key), ("CERT", certificate))
    }
    env = {
        f"DASK_DISTRIBUTED__COMM__TLS__{name}": str(path) for name, path in {**files, "CA_FILE": certificate}.items()
    }
    with closing(Dask(1, protocol="tls", env=env)) as dask:
        done = command(
            "run", write_log(tmp_path / "log.csv", LOG), "--cluster", dask.address, "--snapshots", "-", env=env
        )
    assert json_lines(done.stdout) == [reach(LOG).snapshot()]


@pytest.mark.parametrize("retain", [None, 1500])
def test_late_events_are_kept_on_shards_through_a_restart_and_a_lost_worker(dask, retain, tmp_path):
    arrived = delayed(LOG, 1, share=0.01, most=900)
    batches, sink = [arrived[at : at + 2500] for at in range(0, len(LOG), 2500)], ListSink()

    class Killing(ListSink):
        async def write(self, records):
            if len(dask.workers) == 2:
                dask.kill_one()

    for count, sinks in ((4, [sink]), (8, [sink, Killing()])):
        with Cluster(dask.address) as cluster:
            tracker = ReachTracker(every=700, retain=retain, cluster=cluster, **RULE)
            source = ListSource(batches[:count], pause=0.05)
            asyncio.run(Pipeline(tracker, [source], sinks, state=tmp_path, keep_late=True).run())
    assert sink.records[-1] == reach(LOG, **RULE).snapshot() and len(dask.workers) == 1


def test_a_scheduler_with_an_idle_timeout_outlasts_a_live_run():
    with closing(Dask(0, idle_timeout="4s")) as dask:
        dask.add(1)
        with Cluster(dask.address) as cluster:
            tracker = ReachTracker(cluster=cluster)
            for batch in BATCHES:
                tracker.update(batch)
                time.sleep(0.7)
            assert tracker.result().mean == reach(LOG).mean


def test_distances_are_those_on_one_machine(dask):
    with Cluster(dask.address) as cluster:
        assert list(distances(LOG, ties="chain", cluster=cluster, **RULE)) == list(distances(LOG, ties="chain", **RULE))


@pytest.mark.parametrize("seeds", [(), "n1"])
def test_outbreaks_are_those_on_one_machine(dask, seeds):
    model = {"chance": 0.3, "infectious": 900, "recovery": "exponential", "runs": 40}
    with Cluster(dask.address) as cluster:
        assert list(outbreak(LOG, seeds, cluster=cluster, **model).table()) == list(
            outbreak(LOG, seeds, **model).table()
        )
        assert repr(protect(LOG, seeds, budget=2, cluster=cluster, **model)) == repr(
            protect(LOG, seeds, budget=2, **model)
        )
