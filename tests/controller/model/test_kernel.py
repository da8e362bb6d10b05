import os
import subprocess
import sys

import pytest

KERNEL = """
from controller.model.kernel import kernel
from toy.rates import RATE

@kernel
def scaled(x):
    return RATE * x
"""


@pytest.fixture
def toy(tmp_path):
    """A package whose kernel takes a constant from two imports away."""
    (folder := tmp_path / "toy").mkdir()
    files = {"search": KERNEL, "rates": "from toy import units\nRATE = units.ONE\n", "units": "ONE = 2\n"}
    for name, text in {**files, "__init__": "", "pages": "TITLE = 'a'\n"}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(toy, **env):
    code = "import toy.pages; from toy.search import scaled as f; print(f(10), len(f.stats.cache_hits))"
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=toy.parent, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    result, hits = done.stdout.split()
    return int(result), "cached" if int(hits) else "compiled", done.stderr


@pytest.mark.system
def test_a_change_in_what_a_kernel_imports_compiles_it_again_and_no_other_does(toy):
    assert run(toy) == (20, "compiled", "")
    (toy / "pages.py").write_text("TITLE = 'b'\n")
    assert run(toy) == (20, "cached", "")
    (toy / "units.py").write_text("ONE = 3\n")
    assert run(toy) == (30, "compiled", "")


def test_a_kernel_runs_where_no_cache_can_be_written(toy):
    """Files stand in the folders' way, which stops root too."""
    (blocked := toy / "__pycache__").touch()
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    result, _, warning = run(toy, **folders)
    assert result == 20
    assert "NUMBA_CACHE_DIR" in warning
