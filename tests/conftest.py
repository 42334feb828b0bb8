import pytest

from benchmarks.service.servers import service


@pytest.fixture(scope="session")
def server():
    """The service as `step-pricer serve` starts it, with no settings. A start costs seconds."""
    with service() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client
