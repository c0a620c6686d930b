"""Find LibreOffice on this machine, and run its programs."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..checks import SetupError

PATIENCE = 180  # seconds; a first start builds a profile, which is slow under a virus scanner


class OfficeError(SetupError, RuntimeError):
    """LibreOffice did not do what was asked. The message gives the cause and the remedy."""


@dataclass(frozen=True)
class Office:
    """A LibreOffice installation, with the user's own profile unless `profile` names another."""

    folder: Path  # holds soffice and unopkg
    profile: Path | None = None

    def command(self, program: str, *arguments: str) -> list[str]:
        # On Windows only the .com launchers wait for the program and pass on what it prints.
        executable = self.folder / (f"{program}.com" if sys.platform == "win32" else program)
        settings = {}
        if self.profile is not None:
            # A profile of its own has its own "shared" extensions, so nothing outside it changes.
            settings = {
                "UserInstallation": self.profile,
                "UNO_SHARED_PACKAGES": self.profile / "shared",
                "UNO_SHARED_PACKAGES_CACHE": self.profile / "shared" / "cache",
            }
        options = [f"-env:{name}={path.absolute().as_uri()}" for name, path in settings.items()]
        return [str(executable), *arguments, *options]

    def start(self, program: str, *arguments: str, stdout: int) -> "subprocess.Popen[str]":
        """Start `program` at the head of its own process group, so that `stop` can end it whole."""
        try:
            return subprocess.Popen(
                self.command(program, *arguments),
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=subprocess.STDOUT,
                env=office_environment(),
                errors="replace",
                start_new_session=True,
            )
        except OSError as error:
            raise OfficeError(
                f"{program} in {self.folder} did not start ({error}). Reinstall LibreOffice."
            ) from error

    def run(self, program: str, *arguments: str) -> tuple[bool, str]:
        """Whether `program` succeeded, and what it printed."""
        with self.start(program, *arguments, stdout=subprocess.PIPE) as process:
            try:
                printed, _ = process.communicate(timeout=PATIENCE)
            except subprocess.TimeoutExpired:
                stop(process)
                raise OfficeError(
                    f"{program} did not finish in {PATIENCE} s. Close LibreOffice and try again."
                ) from None
        return process.returncode == 0, printed.replace("\0", "")  # Windows' unopkg prints UTF-16


def stop(process: "subprocess.Popen[str]") -> None:
    """End a program that `Office.start` started, and the one that it is the launcher of."""
    if process.poll() is None:
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def office_environment() -> dict[str, str]:
    """This environment, less what would make LibreOffice's Python take itself for ours."""
    ours = {Path(sys.prefix, "bin"), Path(sys.base_prefix, "bin")} - {Path("/usr/bin")}
    path = [folder for folder in os.get_exec_path() if Path(folder) not in ours]
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    return kept | {"PATH": os.pathsep.join(path)}


def find() -> Office | None:
    """The LibreOffice in XLRISK_LIBREOFFICE, on the PATH or in a usual place, if there is one."""
    unopkg = "unopkg.com" if sys.platform == "win32" else "unopkg"
    return next((Office(folder) for folder in _folders() if (folder / unopkg).is_file()), None)


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("XLRISK_LIBREOFFICE"):
        yield from (Path(chosen, inner) for inner in ("", "program", "Contents/MacOS"))
        return
    for name in ("soffice", "libreoffice"):
        if launcher := shutil.which(name):
            yield Path(launcher).resolve().parent
    if sys.platform == "win32":
        for variable in ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)"):
            if root := os.environ.get(variable):
                yield Path(root, "LibreOffice", "program")
    elif sys.platform == "darwin":
        for top in (Path.home(), Path("/")):
            yield top / "Applications/LibreOffice.app/Contents/MacOS"
    else:
        for parent in ("/usr/lib", "/usr/lib64", "/opt"):
            yield from sorted(Path(parent).glob("libreoffice*/program"), reverse=True)
