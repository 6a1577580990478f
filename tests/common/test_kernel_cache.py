"""The kernel cache: whatever it cannot load or trust is a miss."""

import os
import subprocess
import sys

CALLEE = "from commgym._common.jit import inline\n@inline\ndef value():\n    return {}\n"
CALLER = """
from collections import namedtuple
from commgym._common.jit import lean_kernel
from commgym_callee import value
{kind} = namedtuple("{kind}", "part")
@lean_kernel
def call(argument):
    return value() + argument.part
def main():
    print(call({kind}(0)))
"""
FULL_DISK = (
    "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
)


def run(folder, value, kind="Old", first="", **environment):
    """What the kernel returned, and whether it had to be compiled."""
    (folder / "commgym_callee.py").write_text(CALLEE.format(value))
    (folder / "caller.py").write_text(CALLER.format(kind=kind))
    command = [sys.executable, "-B", "-c", f"{first}import caller; caller.main()"]
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(command, cwd=folder, env=inherited | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), "compiling" in done.stderr


def entries(folder):
    return sorted((folder / "__pycache__").glob("*.nb*"))


def test_an_entry_serves_until_a_callee_changes_or_a_class_is_renamed(tmp_path):
    assert [run(tmp_path, value) for value in (1, 1, 2)] == [(1, True), (1, False), (2, True)]
    assert run(tmp_path, 2, kind="New") == (2, True)
    assert len(entries(tmp_path)) == 1


def test_a_damaged_entry_is_compiled_again(tmp_path):
    run(tmp_path, 1)
    (entry,) = entries(tmp_path)
    whole = entry.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]):
        entry.write_bytes(damaged)
        assert run(tmp_path, 1) == (1, True)
    assert run(tmp_path, 1) == (1, False)


def test_old_code_never_runs_after_a_write_that_failed(tmp_path):
    run(tmp_path, 1)
    before = entries(tmp_path)
    assert run(tmp_path, 2, first=FULL_DISK if os.name == "posix" else "") == (2, True)
    assert os.name != "posix" or entries(tmp_path) == before
    assert run(tmp_path, 2)[0] == 2


def test_kernels_run_where_no_folder_is_writable(tmp_path):
    # A file in each folder's place stops even root.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert run(tmp_path, 3, **homes) == (3, True)
