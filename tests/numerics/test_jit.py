import os
import subprocess
import sys

import pytest

MODEL = "from xlrisk.numerics.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the user's cache cannot be moved")
@pytest.mark.parametrize("user_cache_works", [True, False])
def test_a_kernel_runs_from_a_folder_that_cannot_hold_its_cache(tmp_path, user_cache_works):
    # A file in a folder's place stops even root, whom a read-only folder would not.
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "__pycache__").touch()
    if not user_cache_works:
        (tmp_path / "cache").touch()
    done = subprocess.run(
        [sys.executable, "-c", "import model; print(model.double(21))"],
        cwd=tmp_path,
        env=os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "42", done.stderr
    assert any(tmp_path.glob("cache/**/*.nbc")) == user_cache_works


def test_a_cached_kernel_follows_a_change_in_another_file(tmp_path):
    def result(factor, offset):
        (tmp_path / "model.py").write_text(MODEL.replace("2 * x", f"{factor} * x"))
        (tmp_path / "limits.py").write_text(f"OFFSET = {offset}")
        command = [sys.executable, "-B", "-c", "import caller; print(caller.outer(1))"]
        return int(subprocess.check_output(command, cwd=tmp_path))

    (tmp_path / "caller.py").write_text(
        "from limits import OFFSET\nfrom model import double, kernel\n"
        "@kernel\ndef outer(x):\n    return double(x) + OFFSET\n"
    )
    assert [result(2, 0), result(3, 0), result(3, 10)] == [2, 3, 13]
