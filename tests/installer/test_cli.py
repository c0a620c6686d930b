"""xlrisk-setup, for a Windows user with a temporary folder for a profile, and a fake registry."""

import copy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from click.testing import CliRunner

from tests import com
from xlrisk.sheet import find
from xlrisk_installer import bootstrap, libreoffice, warm_up
from xlrisk_installer.checks import Check
from xlrisk_installer.cli import main
from xlrisk_installer.excel import addin, launch, registration

APPS = ("HKCU", r"software\microsoft\windows\currentversion\uninstall\xlrisk")


@pytest.fixture
def pythoncom(windows, xlwings, monkeypatch):
    """COM, which reaches xlwings' server class in this process. An idle child is the server's."""

    def invoke(method, locale, kind, wants_result, module, name, arguments):
        return com.call_udf(xlwings, module, name, *arguments)

    fake = mock.Mock(com_error=OSError)
    fake.CoCreateInstance.return_value.Invoke = invoke
    monkeypatch.setitem(sys.modules, "pythoncom", fake)
    monkeypatch.setattr(launch, "server_arguments", lambda _: child("import time; time.sleep(60)"))
    monkeypatch.setattr(registration, "functions", lambda: [find("TVaR_ALLOC")])  # builds faster
    return fake


@pytest.fixture
def xlstart(profile, pythoncom):
    return profile / "Microsoft" / "Excel" / "XLSTART"


def child(script):
    return [sys.executable, "-S", "-c", script]


def setup(command, status=0):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def state(profile, registry):
    files = {path: path.read_bytes() for path in profile.rglob("*") if path.is_file()}
    return files, copy.deepcopy(registry.keys)


def test_install_is_repeatable_and_uninstall_removes_only_what_it_wrote(profile, xlstart, windows):
    xlstart.mkdir(parents=True)
    (xlstart / "PERSONAL.XLSB").write_bytes(b"the user's macros")
    windows.set(r"HKCU\Software\Microsoft\Office\16.0\Excel\Options", OPEN='"SOLVER.XLAM"')
    before = state(profile, windows)
    assert "Ready" in setup("install --no-compile")
    files, keys = installed = state(profile, windows)
    assert set(files) - set(before[0]) == {xlstart / "xlrisk.xlam"}
    assert set(keys) - set(before[1]) == {APPS}
    assert keys[APPS]["UninstallString"].endswith("-m xlrisk_installer uninstall")
    setup("install --no-compile")
    assert state(profile, windows) == installed
    assert "Excel: removed" in setup("uninstall")
    assert state(profile, windows) == before
    assert "was not installed" in setup("uninstall")


def test_a_private_environment_is_uninstalled_by_its_own_script(xlstart, windows, tmp_path):
    (tmp_path / bootstrap.MARKER).touch()
    with mock.patch("sys.prefix", str(tmp_path)):
        setup("install --no-compile")
    assert windows.keys[APPS]["UninstallString"] == f'"{tmp_path / "uninstall.cmd"}"'


def test_someone_else_s_file_of_our_name_is_left_alone(xlstart):
    xlstart.mkdir(parents=True)
    (xlstart / "xlrisk.xlam").write_bytes(b"the desk's own")
    assert "not ours" in setup("install --no-compile", 1)
    setup("uninstall")
    assert (xlstart / "xlrisk.xlam").read_bytes() == b"the desk's own"


def test_an_outdated_add_in_is_found_kept_whole_while_locked_and_then_renewed(xlstart):
    assert "xlrisk.xlam is missing" in setup("doctor", 1)
    xlstart.mkdir(parents=True)
    (xlstart / "xlrisk.xlam").write_bytes(old := addin.build([find("XLRISK_HELP")], []))
    assert "built for another Python or other functions" in setup("doctor", 1)
    with mock.patch.object(Path, "replace", side_effect=PermissionError(13, "Access is denied")):
        assert "Close Excel" in setup("install --no-compile", 1)
    assert [path.read_bytes() for path in xlstart.iterdir()] == [old]
    setup("install --no-compile")
    with mock.patch.object(Path, "unlink", side_effect=PermissionError(13, "Access is denied")):
        assert "Close Excel" in setup("uninstall", 1)
    assert "FAIL" not in setup("doctor")


def test_the_store_s_python_is_refused(xlstart):
    with mock.patch("sys.base_prefix", r"C:\Program Files\WindowsApps\Python.3.12"):
        assert "Microsoft Store" in setup("install --no-compile", 1)
    assert not xlstart.exists()


def test_doctor_quotes_a_server_that_dies(pythoncom, monkeypatch):
    pythoncom.CoCreateInstance.side_effect = OSError("Class not registered")
    monkeypatch.setattr(launch, "server_arguments", lambda _: child("import no_such_module"))
    assert "did not start: ModuleNotFoundError" in setup("doctor", 1)


def test_doctor_notices_another_xlwings_and_a_wrong_answer(pythoncom, monkeypatch):
    monkeypatch.setattr("xlrisk_installer.checks.version", lambda name: "0.30.0")
    monkeypatch.setattr("xlrisk_installer.checks.evaluate", lambda *_: mock.Mock(value=[[9.0]]))
    said = setup("doctor", 1)
    assert "FAIL  Versions: xlwings 0.30.0" in said and "FAIL  Calculation" in said
    assert "FAIL  Call through COM: the server reports" in said


def test_a_mac_is_told_what_works_there(xlstart, monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    assert "xlrisk calc" in setup("doctor")
    assert "Excel for Mac cannot" in setup("install --no-compile", 1)
    assert not xlstart.exists()


def test_a_failure_in_calc_does_not_keep_excel_from_being_served(xlstart, monkeypatch):
    monkeypatch.setattr(libreoffice, "find", SimpleNamespace)
    monkeypatch.setattr(libreoffice, "diagnose", lambda office: [Check("Calc", False, "is absent")])
    refusal = libreoffice.OfficeError("Close LibreOffice.")
    monkeypatch.setattr(libreoffice, "install", mock.Mock(side_effect=refusal))
    said = setup("install --no-compile", 1)
    assert "FAIL  LibreOffice: Close LibreOffice." in said and "ok    Excel: installed" in said
    assert "LibreOffice" not in setup("install --no-compile --only excel")


def test_install_runs_the_examples_and_the_templates(xlstart, monkeypatch, tmp_path):
    quickstart = next(path for path in warm_up.templates() if path.name == "quickstart.xlsx")
    (tmp_path / "torn.xlsx").write_bytes(b"PK")
    monkeypatch.setattr(warm_up, "templates", lambda: [quickstart, tmp_path / "torn.xlsx"])
    lines = setup("install", 1).splitlines()
    assert {"ok    CRT_IMPLIED_GFEE: ready", "ok    quickstart.xlsx: ready"} <= set(lines)
    (fault,) = [line for line in lines if line.startswith("FAIL")]
    assert fault.startswith("FAIL  torn.xlsx: ")
