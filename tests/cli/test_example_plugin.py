"""Another package's plugin can do all that ours can, and a broken one harms no other."""

import contextlib
import runpy
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

import barrierlab as bl
from installing import ROOT, installed
from waiting import PATIENCE

EXAMPLE = ROOT / "examples" / "bit_flipping"
QUICK = "stop.errors=null stop.frames=600 tracking.enabled=false"
BINARY = f"run code=ldpc code.n=48 channel=awgn channel.ebn0_db=4 decoder=bit_flipping {QUICK}"

pytestmark = pytest.mark.usefixtures("no_plots", "example")


@pytest.fixture
def example(tmp_path):
    with installed(EXAMPLE, tmp_path / "example_site"):
        yield


def package(folder, name, source, points):
    """A package of one module, to install."""
    folder /= name
    folder.mkdir()
    (folder / f"{name}.py").write_text(source)
    head = f'[project]\nname = "{name}"\nversion = "0.3"\n'
    group = '[project.entry-points."barrierlab.decoders"]\n'
    (folder / "pyproject.toml").write_text(head + group + points)
    return installed(folder, folder / "site")


def test_its_own_contract_test_passes():
    runpy.run_path(EXAMPLE / "test_bit_flipping.py")["test_bit_flipping_keeps_the_contract"]()


def test_it_corrects_every_single_error_of_a_code_of_girth_6():
    code = bl.make_code("ldpc", n=96)
    assert bl.algebra.girth(code.checks) >= 6
    received = bl.make_channel("bsc").prepare(code).receive(np.eye(code.n))
    decoded = bl.make_decoder("bit_flipping").prepare(code)(received)
    assert decoded.success.all() and not decoded.words.any()
    assert (decoded.iterations == 1).all()


def test_it_is_listed_with_its_package_and_options(shell):
    text = shell.ok("list bit_flipping")
    assert "[barrierlab-bit-flipping 1.0.0]" in text
    assert "iterations=50" in text and "The most flips that a frame gets." in text


def test_it_takes_typed_overrides_and_sweeps_them(shell):
    shell.ok(f"{BINARY} -m decoder.iterations=1,1e2 workers=1 out=a")
    one, many = shell.rows("a")
    assert (one["decoder.iterations"], many["decoder.iterations"]) == ("1", "100")
    assert float(one["mean_iterations"]) <= 1 < float(many["mean_iterations"])
    assert int(many["block_errors"]) < int(one["block_errors"]) / 2
    for override, message in [
        ("decoder.iterations=2.5", "decoder.iterations=2.5 is not a whole number"),
        ("decoder.alpha=-1", "decoder.alpha=-1.0 is out of range"),
        ("decoder.alhpa=1", "alpha?"),
    ]:
        assert message in shell.refused(f"{BINARY} {override}")
    assert "indicator_decoder=bit_flipping" in shell.refused(f"run decoder=bit_flipping {QUICK}")


@pytest.mark.slow
def test_it_gives_the_same_counts_under_every_executor(shell, dask_cluster):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    sweep = f"{BINARY} -m decoder.alpha=0,0.5"
    shell.ok(f"{sweep} workers=1 out=inline")
    shell.ok(f"{sweep} workers=2 out=local")
    shell.ok(f"{sweep} hydra/launcher=joblib hydra.launcher.n_jobs=2 out=joblib")
    with dask_cluster(workers=1) as cluster:
        shell.ok(f"{sweep} executor=dask executor.address={cluster.scheduler_address} out=dask")
    assert len({row["block_errors"] for row in shell.rows("inline")}) == 2
    for out in ("local", "joblib", "dask"):
        assert shell.counts(out) == shell.counts("inline")


@pytest.mark.slow
def test_it_is_swept_against_joint_inside_two_step_and_gmd_and_is_tracked(shell):
    shell.ok(
        "run -m decoder=joint,two_step,gmd indicator_decoder=bit_flipping channel.q=0.03",
        *("indicator_decoder.iterations=8", "stop.errors=null", "stop.frames=600"),
        *("workers=1", "out=a"),
    )
    rows = {row["decoder"]: row for row in shell.rows("a")}
    assert [row["indicator_decoder"] for row in rows.values()] == ["", *["bit_flipping"] * 2]
    errors = {name: int(row["block_errors"]) for name, row in rows.items()}
    # With no decoder, a frame with about 96 zeros fails with probability 1 - 0.97^96 = 0.95.
    assert errors["gmd"] < errors["two_step"] < 0.6 * 600
    with contextlib.closing(sqlite3.connect("mlflow.db")) as store:
        tagged = store.execute(
            "select params.value, tags.value from tags join params using (run_uuid) "
            "where tags.key = 'version.barrierlab-bit-flipping' and params.key = 'decoder'"
        ).fetchall()
    assert sorted(tagged) == [("gmd", "1.0.0"), ("two_step", "1.0.0")]


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_library", "No module named 'no_such_library'"),
        ("def (", "SyntaxError"),
        ("raise SystemExit('needs a licence')", "needs a licence"),
        ("class Broken: pass", "is not a subclass of barrierlab.Decoder"),
    ],
)
def test_a_plugin_that_fails_on_import_disables_only_itself(shell, tmp_path, source, reason):
    with package(tmp_path, "faulty", source, 'broken = "faulty:Broken"'):
        (line,) = (line for line in shell.ok("list").splitlines() if "disabled" in line)
        assert "broken" in line and "faulty 0.3" in line and reason in line
        assert reason in shell.refused(f"run decoder=broken {QUICK}")
        shell.ok(f"{BINARY} workers=1 out=a")
        assert shell.rows("a")[0]["frames"] == "600"


def test_two_plugins_of_one_name_are_reported_with_both_packages(shell, tmp_path):
    source = "from barrierlab_bit_flipping import BitFlipping"
    with package(tmp_path, "rival", source, 'bit_flipping = "rival:BitFlipping"'):
        for text in (shell.ok("list bit_flipping"), shell.refused(BINARY)):
            assert "rival 0.3" in text and "barrierlab-bit-flipping 1.0.0" in text
        shell.ok(f"run code=hamming channel=bsc workers=1 {QUICK}")


def test_the_api_script_needs_neither_hydra_nor_mlflow():
    barred = "import runpy, sys; sys.modules.update(hydra=None, omegaconf=None, mlflow=None); "
    command = [sys.executable, "-c", barred + "runpy.run_path(sys.argv[1], run_name='__main__')"]
    script = ROOT / "examples" / "api_script.py"
    done = subprocess.run([*command, script], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    blers = [float(line.split()[3]) for line in done.stdout.splitlines()[1:]]
    two_step, joint = np.reshape(blers, (2, 2))
    assert (joint < two_step).all() and 0 < joint[0] < joint[1]
