import pytest

from xlrisk_installer.excel import registration


@pytest.fixture(scope="session")
def xlam(dll_folder, tmp_path_factory):
    path = tmp_path_factory.mktemp("add-in") / "xlrisk.xlam"
    path.write_bytes(registration.expected_content())
    return path
