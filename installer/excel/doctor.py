"""Checks each link between an Excel cell and Python that can be checked outside Excel."""

import subprocess
import sys
import tempfile
import time
import uuid
from typing import Any

from xlrisk import __version__
from xlrisk.hosts.files import read_whole

from ..checks import Check, SetupError, attempt
from . import launch, policies, registration

PATIENCE = 120  # seconds for the server to start, as xlwings' DLL allows


def diagnose() -> list[Check]:
    path = registration.addin_path()
    return [
        attempt("Excel add-in", _registration),
        policies.macros(path),
        policies.defender(path, sys.executable),
        attempt("Call through COM", _real_call),
    ]


def _registration() -> str:
    path, remedy = registration.addin_path(), "Close Excel and install again."
    if not path.is_file():
        raise SetupError(f"{path} is missing. {remedy}")
    if read_whole(path) != registration.expected_content():
        raise SetupError(
            f"{path} was built for another Python or other functions, or was changed. {remedy}"
        )
    return str(path)


def _real_call() -> str:
    """Starts the server with the add-in's own command, and asks what Check set-up asks."""
    try:
        import pythoncom
    except ImportError as error:
        raise SetupError(f"pywin32 does not load: {error}. Install again.") from error
    clsid = f"{{{uuid.uuid4()}}}"
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(launch.server_arguments(clsid), stdout=log, stderr=log)
        try:
            if (link := _connect(pythoncom, clsid, server)) is None:
                log.seek(0)
                said = log.read().decode(errors="replace").strip().splitlines() or ["no message"]
                raise SetupError(f"the server did not start: {said[-1]} Install again.")
            request = (launch.SERVER_MODULE, "check", (__version__,))
            method = link.GetIDsOfNames("CallUDF")
            answer = link.Invoke(method, 0, pythoncom.DISPATCH_METHOD, True, *request)
        except pythoncom.com_error as error:
            raise SetupError(f"COM failed: {error}. Install again, or ask IT.") from error
        finally:
            server.kill()
            server.wait()
    if faults := [line for line in answer.splitlines() if line.startswith("FAIL")]:
        raise SetupError(f"the server reports: {' '.join(faults)}")
    return "the server started, and calculated"


def _connect(pythoncom: Any, clsid: str, server: subprocess.Popen[bytes]) -> Any:
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        try:
            local = pythoncom.CLSCTX_LOCAL_SERVER
            return pythoncom.CoCreateInstance(clsid, None, local, pythoncom.IID_IDispatch)
        except pythoncom.com_error:
            time.sleep(0.1)  # its class is not registered yet
    return None
