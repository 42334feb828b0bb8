import gc

import pytest

from benchmarks.service.servers import service


def pytest_collection_finish():
    # Otherwise each full collection of garbage walks every module and test again.
    gc.freeze()


@pytest.fixture(scope="session")
def server():
    """The service as `step-pricer serve` starts it, with no settings. A start costs seconds."""
    with service() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client
