"""Install the extension for this user, remove it, and check that it works."""

import csv
import os
import re
import sys
import tempfile
from pathlib import Path

from xlrisk import __version__
from xlrisk.sheet import functions

from ..checks import Check, attempt
from . import package
from .office import Office, OfficeError

_REINSTALL = "Close LibreOffice and run xlrisk-setup install."
_NEEDS_PYTHON = "On Linux it also needs Calc and Python support (libreoffice-calc, python3-uno)."
# The bare name is unknown to Calc until it is bound, so an answer proves that step too.
_PROBE = """<?xml version="1.0" encoding="UTF-8"?>
<office:document xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
  xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
  xmlns:of="urn:oasis:names:tc:opendocument:xmlns:of:1.2"
  office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.spreadsheet">
<office:body><office:spreadsheet><table:table><table:table-row>
<table:table-cell table:formula="of:=IFNA(XLRISK_VERSION();XLRISK_ERRORS())"/>
</table:table-row></table:table></office:spreadsheet></office:body></office:document>
"""


def install(office: Office) -> None:
    """Adds the extension, or replaces the one that is there. Its worker is this interpreter."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "xlrisk.oxt")
        archive.write_bytes(package.build(functions(), Path(sys.executable)))
        _unopkg(office, "add", "--force", str(archive))


def uninstall(office: Office) -> bool:
    """Removes the extension. False if it was not there."""
    if _installed_version(office) is None:
        return False
    _unopkg(office, "remove", package.IDENTIFIER)
    return True


def diagnose(office: Office) -> list[Check]:
    """Checks the registration, and then a real call in a headless Calc."""
    registered = attempt("Calc extension", lambda: _registration(office))
    if not registered.passed:
        return [registered]
    return [registered, attempt("Call from Calc", lambda: _real_call(office))]


def _registration(office: Office) -> str:
    installed = _installed_version(office)
    if installed is None:
        raise OfficeError(f"It is not installed. {_REINSTALL}")
    if installed != package.version(functions(), Path(sys.executable)):
        raise OfficeError(f"It was built for other functions, or another Python. {_REINSTALL}")
    return f"installed for the LibreOffice in {office.folder}"


def _real_call(office: Office) -> str:
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.fods")
        probe.write_text(_PROBE, encoding="utf-8")
        office.run("soffice", "--headless", "--convert-to", "csv", "--outdir", folder, str(probe))
        try:
            with probe.with_suffix(".csv").open(encoding="utf-8", errors="replace") as saved:
                shown = next(csv.reader(saved))[0]
        except (OSError, StopIteration, IndexError):
            raise OfficeError(
                f"Calc gave no answer. Close LibreOffice and try again. {_NEEDS_PYTHON}"
            ) from None
    if __version__ not in shown.split():
        raise OfficeError(
            f"XLRISK_VERSION() gave: {shown} Enable xlrisk under Tools > Extensions. {_REINSTALL}"
        )
    return f"XLRISK_VERSION() gave {shown}"


def _installed_version(office: Office) -> str | None:
    pattern = rf"Identifier: {re.escape(package.IDENTIFIER)}\s+Version: (\S+)"
    found = re.search(pattern, _unopkg(office, "list"))
    return found[1] if found else None


def _unopkg(office: Office, *arguments: str) -> str:
    if sys.platform != "win32" and os.geteuid() == 0:
        # unopkg serves root only with --shared, which in the usual profile would mean every user.
        if office.profile is None:
            raise OfficeError("Extensions are per user. Run this as the user of Calc, not as root.")
        arguments += ("--shared",)
    succeeded, printed = office.run("unopkg", *arguments)
    if not succeeded:
        cause = " ".join(printed.split())[:300]
        raise OfficeError(f"unopkg says: {cause} Close LibreOffice and try again. {_NEEDS_PYTHON}")
    return printed
