"""A password is in no file and no output, and still reaches what logs in with it."""

import hashlib
import os
import pickle
import shlex
import socket
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.cli.config.launched import JobBatch
from barrierlab.cli.config.passwords import PasswordUnpickler
from barrierlab.core.passwords import concealed, revealed
from barrierlab.reporting.tracking import Tracking
from gateway import login_gateway

WORD = "xyzzy"
RUN = "run code=hamming channel=bsc channel.p=0.1 workers=1 stop.frames=100"
SAVING = (
    "hydra.output_subdir=.hydra hydra/job_logging=default hydra/hydra_logging=default "
    "hydra.verbose=barrierlab 'hydra.sweep.subdir=${hydra.job.override_dirname}'"
)
ADDRESSES = [
    f"http://me:{WORD}@127.0.0.1:1",
    f"http://me@corp:{WORD}@{WORD}/{WORD}?{WORD}#{WORD}, {WORD}:${{{WORD}@127.0.0.1:1/ml",
    f"https://{WORD}@127.0.0.1:1",
    f"postgresql://127.0.0.1:1/ml?user=me&password={WORD}@{WORD}&sslpassword={WORD}",
    f"mssql+pyodbc:///?odbc_connect=Server=127.0.0.1:1;UID=me;PWD={{{WORD};{WORD}}}",
    f"mssql+pyodbc:///?odbc_connect=Server%3D127.0.0.1:1%3BPWD%3D{WORD}%3BUID%3Dme",
]
WITNESS = """
import hashlib, logging, os

class Witness:
    def __init__(self, address):
        self.seen = hashlib.sha256(address.encode()).hexdigest()

    def on_multirun_start(self, config, **_):
        logging.getLogger("witness").warning(f"Storage: {config.hydra.callbacks.a.address}")

    def on_job_start(self, **_):
        password = hashlib.sha256(os.environ["DB_PASSWORD"].encode()).hexdigest()
        with open("seen", "w") as file:
            print(self.seen, password, file=file)
"""


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    """Temporary files are searched too, and each test starts with no password in a variable."""
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    yield
    for name in [name for name in os.environ if name.startswith("BARRIERLAB_PASSWORD")]:
        del os.environ[name]


def leaks(ending):
    """The outputs, files and names that have the password. Only presets may."""
    found = [text for text in (ending.out, ending.err) if WORD in text]
    for path in Path().rglob("*"):
        holds = path.is_file() and path.name != "mine.yaml" and WORD.encode() in path.read_bytes()
        if holds or WORD in str(path):
            found.append(str(path))
    return found


@pytest.mark.parametrize("address", ADDRESSES)
def test_no_form_of_address_is_printed_or_pickled_with_its_password(shell, address):
    ending = shell(f"{RUN} --cfg all --resolve", f"tracking.uri={address}")
    assert ending.code == 0 and "***" in ending.out and not leaks(ending)
    tracking = Tracking(uri=address)
    assert WORD not in f"{tracking} {tracking.place} {pickle.dumps(tracking)}"
    assert unquote(tracking.address) == unquote(address)


@given(st.text(st.characters(min_codepoint=32, max_codepoint=255), max_size=12))
def test_any_password_is_concealed_and_reaches_a_parser_whole(odd):
    password = f"{WORD}{odd.replace('%', '').replace('=', '')}{WORD}"
    address = f"postgresql://me:{password}@db:5432/ml"
    assert WORD not in concealed(address) and revealed(concealed(address)) == address
    parts = urlsplit(Tracking(uri=address).address)
    assert (unquote(parts.password), parts.hostname, parts.port) == (password, "db", 5432)


@pytest.mark.parametrize(
    "address", ["http://host:5000/a?b=c", "sqlite:///a:b@c.db?timeout=3", "http://host:80/@team"]
)
def test_an_address_without_a_password_stays_as_it_is(address):
    given = Tracking(uri=address).address
    assert given == address or given.endswith("/a:b@c.db?timeout=3")


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--cfg all --resolve", "--info"])
@pytest.mark.parametrize(
    "way",
    [
        "experiment=mine.yaml",
        "experiment=mine",
        "'tracking.uri=${oc.env:STORE}' +hydra.job.env_copy=[STORE,DB_PASSWORD]",
        "'tracking.uri=http://me:${oc.env:DB_PASSWORD}@127.0.0.1:1'",
        f"executor=dask executor.address=tcp://me:{WORD}@127.0.0.1:1",
        f"-m seed=1,2 hydra/sweeper=optuna 'hydra.sweeper.storage=mysql://me:a#{WORD}@127.0.0.1/s'",
        f"'+hydra.job.env_set={{DB_PASSWORD:{WORD}}}'",
    ],
)
def test_a_printed_config_has_no_password(shell, monkeypatch, way, flags):
    monkeypatch.setenv("STORE", ADDRESSES[0])
    monkeypatch.setenv("DB_PASSWORD", WORD)
    Path("conf/experiment").mkdir(parents=True)
    for folder in (".", "conf/experiment"):
        Path(folder, "mine.yaml").write_text(f"tracking:\n  uri: {ADDRESSES[0]}\n")
    ending = shell(f"{RUN} {way} {flags}")
    assert ending.code == 0 and "hamming" in ending.out and not leaks(ending)


@pytest.mark.parametrize(
    "line",
    [
        f"{RUN} tracking.uri {ADDRESSES[0]}",
        f"{RUN} --tracking.uri={ADDRESSES[0]}",
        f"{RUN} seed={ADDRESSES[0]}",
        f"{RUN} hydra.sweeper.storage={ADDRESSES[0]}",
        f"{RUN} 'hydra.sweeper.storage=[{ADDRESSES[0]}'",
        f"{RUN} 'tracking.uri={ADDRESSES[0]}/${{code.nothing}}'",
        f"{RUN} experiment=mine.yaml",
        f"ui {ADDRESSES[0]}",
        ADDRESSES[0],
    ],
)
def test_an_error_and_its_traceback_have_no_password(shell, monkeypatch, line):
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    Path("mine.yaml").write_text(f"tracking:\n  uri: [{ADDRESSES[0]}\n")
    ending = shell(line)
    assert ending.code == 1 and "error: " in ending.err and not leaks(ending)


@pytest.mark.parametrize(
    "launcher",
    ["submitit_local", *(pytest.param(n, marks=pytest.mark.slow) for n in ("basic", "joblib"))],
)
def test_jobs_get_the_passwords_of_hydras_keys_and_save_none(
    shell, no_plots, monkeypatch, caplog, launcher
):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.delitem(sys.modules, "witness", raising=False)
    if launcher == "joblib":  # Workers kept from an earlier test have its path and variables.
        pytest.importorskip("joblib.externals.loky").get_reusable_executor().shutdown()
    Path("witness.py").write_text(WITNESS)
    Path("mine.yaml").write_text(
        f"label: {ADDRESSES[0]}\nhydra:\n  job:\n    env_set:\n      DB_PASSWORD: {WORD}\n"
        f"  callbacks:\n    a:\n      _target_: witness.Witness\n      address: {ADDRESSES[3]}\n"
    )
    keys = f"experiment=mine.yaml tracking.enabled=false tracking.uri={ADDRESSES[0]} out=a"
    ending = shell(f"{RUN} -m {SAVING} {keys} hydra/launcher={launcher}")
    assert ending.code == 0 and "Storage: " in caplog.text and WORD not in caplog.text
    assert list(Path("a").rglob("hydra.yaml")) and not leaks(ending)
    wanted = [hashlib.sha256(text.encode()).hexdigest() for text in (ADDRESSES[3], WORD)]
    assert Path("seen").read_text().split() == wanted


def test_the_command_that_continues_a_run_has_no_password(shell, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("barrierlab.experiments.jobs.run_task", interrupt)
    keys = f"tracking.uri={ADDRESSES[0]} +hydra.job.env_set.DB_PASSWORD={WORD}"
    ending = shell(f"{RUN} tracking.enabled=false {keys}")
    assert "To continue" in ending.err and not leaks(ending)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["typed", "variable", "python"])
def test_tracking_logs_in_with_a_password_that_it_stores_nowhere(shell, no_plots, monkeypatch, way):
    password = f"{WORD}@/#'{WORD}"
    shell.ok(f"{RUN} out=first")

    with (
        bl.serve_tracking() as pages,
        login_gateway(pages.link.split("/")[2], f"me:{password}") as front,
    ):
        address = f"http://me:{password}@{front}"
        keys = [f"tracking.uri={address}"] if way == "typed" else []
        if way == "variable":
            monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        if way == "python":
            code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
            bl.sweep(code, channel, label="mine", workers=1, out="a", tracking=address)
            keys = [f"tracking.uri={address}"]
        else:
            line = f"{RUN} -m {SAVING} hydra/launcher=submitit_local label=mine out=a"
            monkeypatch.setattr(sys, "argv", ["barrierlab", *shlex.split(line), *keys])
            ending = shell(line, *keys)
            assert "MLflow: " in ending.out and not leaks(ending)
        shown = shell("ui a", *keys)
    assert shown.out.startswith(f"http://{front}/") and not leaks(shown)
    assert b"mine" in Path("mlflow.db").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("address", ADDRESSES[1:])
def test_a_store_that_cannot_be_reached_is_named_without_its_password(shell, no_plots, address):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        own = address.replace("127.0.0.1:1", f"127.0.0.1:{closed.getsockname()[1]}")
        ending = shell(f"{RUN} out=a", f"tracking.uri={own}")
    assert ending.code == 0 and "cannot reach" in ending.err and not leaks(ending)


@pytest.mark.slow
def test_a_job_gets_the_password_in_its_plugins_address_and_saves_none(
    shell, stranger, no_plots, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()), prepend=os.pathsep)
    monkeypatch.setattr(JobBatch, "forget", lambda *_: None)  # As when the command is killed.
    keys = f"decoder=idle decoder.note={ADDRESSES[0]} tracking.enabled=false out=a"
    ending = shell(f"{RUN} -m {keys} hydra/launcher=submitit_local")
    assert ending.code == 0 and not leaks(ending)
    (file,) = Path("a/launcher").rglob("*.job")
    with file.open("rb") as stream:
        assert PasswordUnpickler(stream).load().tasks[0].decoder.note == ADDRESSES[0]
