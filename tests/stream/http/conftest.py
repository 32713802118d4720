import pytest
from browsing import SCREENS, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(params=SCREENS)
def screen(request):
    """The size of a desk's screen, and then of a phone's."""
    return SCREENS[request.param]
