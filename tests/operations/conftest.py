import shutil

import pytest

from tests.operations.sample_site import populate
from tests.support.operator import stijl
from tests.support.server import Server
from tests.support.stores import embedded_store


@pytest.fixture(scope="session")
def sample_folder(tmp_path_factory):
    """The sample site's data folder, which tests copy and never change."""
    folder = tmp_path_factory.mktemp("sample")
    with embedded_store(folder / "data") as store, Server(store, folder) as server:
        populate(server)
    return folder / "data"


@pytest.fixture(scope="session")
def archive(sample_folder):
    path = sample_folder.with_name("sample.tar")
    stijl("export", path, "--data", sample_folder)
    return path


@pytest.fixture
def sample(sample_folder, tmp_path):
    """A server on a copy of the sample site, in the embedded store."""
    shutil.copytree(sample_folder, tmp_path / "sample")
    with embedded_store(tmp_path / "sample") as store, Server(store, tmp_path) as server:
        yield server
