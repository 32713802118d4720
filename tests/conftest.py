import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings
from places import ROOT

os.environ.setdefault("TIMEREACH_THREADS", "2")  # each thread has a spine, and some tests give little memory
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Every process notes the kernels that it compiles."""
    if not hasattr(session.config, "workerinput"):
        session.notes = tempfile.NamedTemporaryFile("r")  # noqa: SIM115
        os.environ["TIMEREACH_NOTE_KERNELS"] = session.notes.name


def pytest_sessionfinish(session):
    if hasattr(session, "notes"):
        listed = (ROOT / "stream/_cli/kernels.txt").read_text().splitlines()
        compiled = {line for line in session.notes.read().splitlines() if line.startswith(("operators.", "stream."))}
        if lacking := sorted(compiled - set(listed)):
            print(
                "\nFAILED: `timereach prepare` misses these. Add them to stream/_cli/kernels.txt:", *lacking, sep="\n"
            )
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True, scope="session")
def kernels_and_no_fallbacks():
    """Whatever is in the cache, tests in this process run the kernels."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timereach.operators._runtime.compile.Fallback.__call__", lambda fallback, share: False)
        yield


@pytest.fixture
def use_threads(monkeypatch):
    """Gives a function that sets the number of the kernels' threads, for the rest of the test."""
    from timereach.operators._runtime import threads

    def forget():
        threads.thread_count.cache_clear()
        threads._pool.cache_clear()

    def use(count):
        monkeypatch.setenv("TIMEREACH_THREADS", str(count))
        forget()
        assert threads.thread_count() == count

    yield use
    forget()


def pytest_addoption(parser):
    parser.addoption(
        "--real-kafka", action="store_true", help="use Apache Kafka instead of the mock; needs Java and Maven"
    )


@pytest.fixture(scope="session")
def broker(request):
    from brokers import MockBroker, RealBroker

    running = RealBroker() if request.config.getoption("--real-kafka") else MockBroker()
    yield running
    running.close()


@pytest.fixture
def real_broker(request):
    if not request.config.getoption("--real-kafka"):
        pytest.skip("needs Apache Kafka: pass --real-kafka")
    return request.getfixturevalue("broker")
