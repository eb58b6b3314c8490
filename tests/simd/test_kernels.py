import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from barrierlab import simd

KERNEL = """
from barrierlab.simd import kernel
from rule import step

@kernel
def run(value):
    return step(value)

print(run(1))
"""
RULE = "from barrierlab.simd import inline\n@inline\ndef step(value):\n    return value + {}\n"


def run(folder, **variables):
    environment = os.environ | {"BARRIERLAB_CACHE_DIR": str(folder / "cache")} | variables
    command = [sys.executable, "-B", "main.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.stdout.strip(), "Compiling" in done.stderr


def test_the_cache_is_used_but_never_when_stale_or_torn(tmp_path):
    (tmp_path / "main.py").write_text(KERNEL)
    (tmp_path / "rule.py").write_text(RULE.format(1))
    assert run(tmp_path) == ("2", True)
    assert run(tmp_path) == ("2", False)
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(file.read_bytes()[:-10])
    assert run(tmp_path) == ("2", True)
    (tmp_path / "rule.py").write_text(RULE.format(5))
    assert run(tmp_path) == ("6", True)
    # Nothing is written beside the sources, so the install may be read-only.
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "main.py", "rule.py"]


def test_processes_that_miss_the_same_kernel_compile_it_once(tmp_path):
    (tmp_path / "main.py").write_text(KERNEL)
    # Both have loaded numba before either goes on, so that their compilations overlap.
    meeting = "import glob, os\nopen(f'{os.getpid()}.here', 'w')\n"
    meeting += "while len(glob.glob('*.here')) < 2: pass\n"
    (tmp_path / "rule.py").write_text(RULE.format(1) + meeting)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(run, [tmp_path] * 2)) == [("2", False), ("2", True)]


def test_a_cache_folder_that_cannot_be_made_gives_way_to_the_next(tmp_path):
    (tmp_path / "main.py").write_text(KERNEL)
    (tmp_path / "rule.py").write_text(RULE.format(1))
    (tmp_path / "cache").write_text("a file")
    assert run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "other")) == ("2", True)
    assert len(list((tmp_path / "other" / "barrierlab").iterdir())) == 1


@simd.kernel
def _exercise(values, results):
    a, b = simd.load(values, 0), simd.load(values, 1)
    simd.store(results, 0, (a + b) * 2.0 - 1 / b)
    simd.store(results, 1, simd.select(a > b, simd.minimum(a, 0.5), simd.square_root(b * b)))
    simd.store(results, 2, simd.to_floats((simd.to_ints(a * 100) >> 2) & 7))
    simd.store(results, 3, simd.select(simd.mask_of(5), a, 0.0))
    return simd.lanes_of(a < 0.0)


def test_vector_operations_give_numpys_bits(rng):
    values, results = simd.lane_array(2), simd.lane_array(4)
    a, b = values[:] = rng.normal(size=values.shape).astype(np.float32)
    negative = _exercise(values, results)
    want = [
        (a + b) * 2 - 1 / b,
        np.where(a > b, np.minimum(a, 0.5), np.sqrt(b * b)),
        (a * 100).astype(int) >> 2 & 7,
        a * np.isin(np.arange(simd.LANES), [0, 2]),
    ]
    assert (results == want).all()
    assert negative == (a < 0) @ 2 ** np.arange(simd.LANES)


def test_the_cache_follows_the_values_and_the_code_that_a_kernel_reads(tmp_path):
    (tmp_path / "rule.py").write_text(RULE.format("STEP") + "STEP = 1\n")
    script = KERNEL.replace(
        "print(", "import os, rule\nrule.STEP = int(os.environ['STEP'])\nprint("
    )
    (tmp_path / "main.py").write_text(script)
    assert run(tmp_path, STEP="1") == ("2", True)
    assert run(tmp_path, STEP="5") == ("6", True)


def test_a_helper_that_is_edited_after_its_import_leaves_no_old_code_under_its_new_text(tmp_path):
    edit = f"open('rule.py', 'w').write({RULE.format(5)!r})\n@kernel"
    (tmp_path / "main.py").write_text(KERNEL.replace("@kernel", edit))
    (tmp_path / "rule.py").write_text(RULE.format(1))
    assert run(tmp_path) == ("2", True)
    assert run(tmp_path) == ("6", True)
