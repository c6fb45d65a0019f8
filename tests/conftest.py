import pytest

from chalicelib.accounts import passwords
from tests.support.environment import isolate
from tests.support.server import Server
from tests.support.stores import STORES

isolate()


def pytest_addoption(parser):
    parser.addoption("--store", choices=sorted(STORES), default="moto", help="where sites live")


@pytest.fixture(autouse=True, scope="session")
def _cheap_password_hashes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "_COST", 16)
        yield


@pytest.fixture
def store(request, tmp_path):
    large = request.node.get_closest_marker("large")
    name = "sqlite" if large else request.config.getoption("--store")
    with STORES[name](tmp_path / "store") as opened:
        yield opened


@pytest.fixture
def server(store, tmp_path):
    """A new site behind the gateway's limits."""
    with Server(store, tmp_path) as started:
        yield started


@pytest.fixture
def admin(server):
    return server.admin


@pytest.fixture
def anonymous(server):
    return server.anonymous


@pytest.fixture
def alice(server):
    return server.add_user("alice")


@pytest.fixture
def bob(server):
    return server.add_user("bob")


@pytest.fixture
def project(server):
    """The name of a project whose master holds one empty commit."""
    return server.add_project("team/app")
