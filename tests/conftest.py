import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("TIMEREACH_THREADS", "2")  # each thread has a spine, and some tests give little memory
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
