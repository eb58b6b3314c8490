"""Hydra's sweepers, callbacks, keys and flags."""

import contextlib
import json
import math
import sqlite3
import sys
from pathlib import Path

import pytest
import yaml

SMALL = "code=hamming channel=bsc channel.p=0.1 workers=1 stop.frames=200"
RUN = f"run {SMALL} tracking.enabled=false"
RECORDER = """
import json, os

class Recorder:
    def __init__(self, file):
        self.file = os.path.abspath(file)

    def note(self, *event):
        with open(self.file, "a") as file:
            print(json.dumps(event), file=file)

    def on_run_start(self, config, **_): self.note("run_start")
    def on_run_end(self, config, job_return, **_):
        assert job_return.cfg.channel.p == config.channel.p
        self.note("run_end", job_return.return_value)

    def on_multirun_start(self, config, **_): self.note("multirun_start")
    def on_multirun_end(self, config, **_): self.note("multirun_end")

    def on_job_start(self, config, **_):
        self.note("job_start", config.channel.p, os.environ.get("MINE"), os.getcwd())

    def on_job_end(self, config, job_return, **_):
        self.note("job_end", list(job_return.overrides), job_return.return_value)
"""
RECORDED = "+hydra.callbacks.mine._target_=recorder.Recorder +hydra.callbacks.mine.file=events"

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.fixture
def events(shell, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("recorder.py").write_text(RECORDER)
    yield lambda: [json.loads(line) for line in Path("events").read_text().splitlines()]
    sys.modules.pop("recorder", None)


def shown(shell, line):
    return list(yaml.safe_load_all(shell.ok(f"{RUN} {line}")))


@pytest.mark.slow
def test_optuna_leaves_a_row_and_a_run_for_each_trial_and_its_best_value(shell):
    pytest.importorskip("optuna")
    text = shell.ok("run experiment=tune_min_sum stop.frames=400 workers=1 out=a")
    rows, best = shell.rows("a"), yaml.safe_load(Path("a/optimization_results.yaml").read_text())
    assert len(rows) == 14 and all(0.3 <= float(row["decoder.scale"]) <= 1 for row in rows)
    assert best["best_value"] == min(float(row["bler"]) for row in rows)
    # Min-sum overrates its messages, so that the best scale is somewhat below 1.
    assert 0.6 < best["best_params"]["decoder.scale"] < 0.97 and "best_value" in text
    with contextlib.closing(sqlite3.connect("mlflow.db")) as store:
        runs = store.execute("select name, status from runs").fetchall()
    assert len(set(runs)) == 14 + 1 and {status for _, status in runs} == {"FINISHED"}


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_optuna_takes_several_objectives_and_options_go_to_their_plugins(shell, launcher):
    pytest.importorskip("optuna")
    sweeper = "hydra/sweeper=optuna hydra.sweeper.n_trials=4 hydra.sweeper.sampler.seed=1"
    goals = "hydra.sweeper.direction=[minimize,maximize] objective=[bler,bits_per_word]"
    space = "'decoder=glob([bp,map])' 'decoder.iterations=int(interval(1,9))' code.m=3,4"
    shell.ok(f"{RUN} -m {sweeper} {goals} {space} hydra/launcher={launcher} 'out=a b'")
    measured = [[float(row["bler"]), float(row["bits_per_word"])] for row in shell.rows("a b")]
    solutions = yaml.safe_load(Path("a b/optimization_results.yaml").read_text())["solutions"]
    assert solutions and all(solution["values"] in measured for solution in solutions)


def test_a_trial_that_cannot_run_is_named_and_the_earlier_ones_are_kept(shell):
    pytest.importorskip("optuna")
    sweeper = "hydra/sweeper=optuna hydra.sweeper.n_jobs=1 hydra/sweeper/sampler=random"
    ending = shell(
        f"{RUN} -m {sweeper} hydra.sweeper.sampler.seed=0 'channel.p=interval(0.,1.6)' out=a"
    )
    assert ending.code == 1 and "is not a probability" in ending.err
    assert ending.err.splitlines()[-1].startswith("error: channel.p=") and len(shell.rows("a")) >= 1


def test_a_seeded_tuning_continues_from_its_folder_and_a_stored_study_is_refused(shell):
    pytest.importorskip("optuna")
    line = f"{RUN} hydra/sweeper=optuna hydra.sweeper.sampler.seed=1 'channel.p=interval(0.1,0.3)'"
    message = shell.refused(f"{line} hydra.sweeper.storage=sqlite:///study.db")
    assert "optuna 2" in message and "SQLAlchemy 2" in message and not list(Path().iterdir())
    shell.ok(f"{line} hydra.sweeper.n_trials=2 out=a")
    first = shell.rows("a")
    text = shell.ok(f"{line} hydra.sweeper.n_trials=3 out=a")
    assert len(shell.rows("a")) == 3 and all(row in shell.rows("a") for row in first)
    assert "optimization_results.yaml in a" in text


def test_a_sweeper_with_nothing_to_choose_from_says_so(shell):
    assert "nothing to choose from" in shell(f"{RUN} hydra/sweeper=optuna --cfg job").err


def test_callbacks_see_a_single_job(shell, events):
    shell.ok(f"{RUN} {RECORDED} +hydra.job.env_set.MINE=1 hydra.job.chdir=true out=a")
    bler = float(shell.rows("a")[0]["bler"])
    first, start, end, last = events()
    assert (first, last) == (["run_start"], ["run_end", bler])
    assert start == ["job_start", 0.1, "1", str(Path("a").resolve())] and end[2] == bler


@pytest.mark.parametrize(
    "launcher", ["basic", pytest.param("submitit_local", marks=pytest.mark.slow)]
)
def test_callbacks_see_each_job_of_a_sweep_with_its_objective(shell, events, launcher):
    shell.ok(f"{RUN} -m channel.p=0,0.2 {RECORDED} hydra/launcher={launcher} out=a")
    quiet, noisy = shell.rows("a")
    first, *jobs, last = events()
    assert (first, last) == (["multirun_start"], ["multirun_end"])
    assert sorted(event[1] for event in jobs if event[0] == "job_start") == [0, 0.2]
    ends = {"channel.p=0" in event[1]: event[2] for event in jobs if event[0] == "job_end"}
    assert ends == {True: float(quiet["bler_high"]), False: float(noisy["bler"])}


def test_a_scanned_job_returns_the_mean_of_its_points(shell, events):
    scan = "scan.key=code.m scan.values=[3,4] objective=[bler,bits_per_word]"
    assert "objective bler,bits_per_word" in shell.ok(f"{RUN} {scan} {RECORDED} out=a")
    product = math.prod(float(row["bler"]) for row in shell.rows("a"))
    assert events()[-1][1] == pytest.approx([math.sqrt(product), (4 + 11) / 2])


@pytest.mark.parametrize(
    ("line", "folder"),
    [
        (f"{RUN} hydra.run.dir=2026_01", "2026_01"),
        (f"{RUN} 'hydra.run.dir=r/${{hydra.job.name}}-${{seed}}' hydra.job.name=x", "r/x-0"),
        (f"{RUN} -m seed=1,2 hydra.sweep.dir=s", "s"),
        (f"{RUN} hydra.mode=MULTIRUN seed=1,2 hydra.sweep.dir=s", "s"),
        (f"{RUN} -m seed=1,2 'out=s${{now:%%}}'", "s%"),
        (f"{RUN} -m seed=1,2 out=s 'hydra.sweep.subdir=seed${{seed}}'", "s/seed2"),
    ],
)
def test_hydras_folder_is_out_where_none_is_given(shell, line, folder):
    shell.ok(line)
    assert shell.rows(folder) and not Path("outputs").exists()


def test_a_command_that_does_one_job_takes_hydras_folder_too(shell):
    shell.ok("bounds n=8 down=1 hydra.run.dir=b")
    assert Path("b/bounds.csv").exists()


def test_hydra_writes_only_what_it_is_asked_to(shell):
    shell.ok(f"{RUN} -m seed=1,2 out=a")
    assert {path.name for path in Path("a").iterdir() if path.is_dir()} == {
        *("configs", "counts", "matrices", "points")
    }
    Path("p.yaml").write_text("defaults:\n  - override /hydra/job_logging: default\n")
    more = "experiment=p.yaml hydra.output_subdir=.hydra hydra.verbose=barrierlab"
    shell.ok(f"{RUN} -m seed=1,2 out=b {more}")
    assert yaml.safe_load(Path("b/jobs/1/.hydra/config.yaml").read_text())["seed"] == 2
    assert "seed=2" in Path("b/jobs/1/barrierlab.log").read_text()
    told = shell(f"{RUN} hydra.verbose=barrierlab tracking.uri=http://me:secret@127.0.0.1:1").err
    assert "job 0: " in told and "secret" not in told
    assert "job 0: " not in shell(RUN).err


def test_glob_range_and_choice_give_jobs(shell):
    found = shown(
        shell,
        "-m 'decoder=glob([*p],exclude=two*)' 'seed=range(1,3)' 'code.m=choice(3,4)' --cfg job",
    )
    names = [
        job["decoder"] if job["decoder"] == "map" else job["decoder"]["_name_"] for job in found
    ]
    assert sorted(names) == ["bp"] * 4 + ["map"] * 4
    assert {(job["seed"], job["code"]["m"]) for job in found} == {(1, 3), (1, 4), (2, 3), (2, 4)}


def test_cfg_shows_hydras_node_a_package_and_resolved_values(shell):
    (plain,), (resolved,) = shown(shell, "--cfg hydra"), shown(shell, "--cfg hydra --resolve")
    assert list(plain) == ["hydra"] and "BasicSweeper" in plain["hydra"]["sweeper"]["_target_"]
    assert "${now:" in plain["hydra"]["run"]["dir"] and "$" not in resolved["hydra"]["run"]["dir"]
    assert {"hydra", "channel"} <= shown(shell, "--cfg all")[0].keys()
    assert shown(shell, "--cfg job --package channel") == [{"_name_": "bsc", "p": 0.1}]
    assert shown(shell, "-c job -p channel.p --run") == [0.1]
    assert not list(Path().iterdir())


def test_info_shows_the_commands_own_choices(shell):
    """Holds the one use of Hydra's private application object."""
    text = shell.ok(f"{RUN} --info")
    assert "BasicSweeper" in text and "code/hamming" in text and "p: 0.1" in text
    assert "channel/bsc" not in shell.ok("info channel=bsc code=hamming --info searchpath")


def test_a_deleted_key_goes_back_to_its_default(shell):
    line = "run experiment=demo tracking.enabled=false ~scan ~stop.frames ~decoder --cfg job"
    (found,) = yaml.safe_load_all(shell.ok(line))
    assert (found["scan"]["key"], found["stop"]["frames"]) == (None, 10**7)


@pytest.mark.parametrize("place", ["file://far", "pkg://far"])
def test_hydras_search_path_adds_presets(shell, monkeypatch, place):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setitem(sys.modules, "far", None)
    del sys.modules["far"]
    Path("far/experiment").mkdir(parents=True)
    Path("far/__init__.py").touch()
    Path("far/experiment/mine.yaml").write_text("label: 1.10\n")
    (found,) = shown(shell, f"experiment=mine hydra.searchpath=[{place}] --cfg job")
    assert found["label"] == "1.10"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *(
            (f"{RUN} {flag}", flag.split()[0])
            for flag in (
                "--config-name x",
                "-cp x",
                "--experimental-rerun x",
                "--shell-completion",
                "--hydra-help",
                "--resolve",
                "--package channel",
                "--run -m",
            )
        ),
        (f"{RUN} --cfg job --package nothing", "--package nothing"),
        (f"{RUN} hydra.nothing=1", "hydra.nothing"),
        (f"{RUN} +hydra.launcher.n_jobs=2", "hydra.launcher.n_jobs"),
        (f"{RUN} hydra.sweeper.n_trials=2", "hydra/sweeper=NAME"),
        (f"{RUN} -m +hydra.sweeper.params.seed=1", "hydra.sweeper.params.seed"),
        (f"{RUN} hydra.searchpath=[file://nowhere]", "hydra.searchpath"),
        (f"{RUN} +hydra.callbacks.x._target_=no.Such", "hydra.callbacks.x"),
        (f"{RUN} hydra.job.env_copy=[NO_SUCH_VARIABLE]", "hydra.job.env_copy"),
        (f"{RUN} hydra/sweeper=optna", "did you mean optuna?"),
        (f"{RUN} -m 'channel.p=interval(0,1)'", "hydra/sweeper=optuna"),
        (f"{RUN} -m 'decoder=glob(zz*)'", "matches nothing"),
        (f"{RUN} -m hydra/sweeper=optuna 'decoder.scal=interval(0.3,1)'", "decoder.scal"),
        (f"{RUN} -m hydra/sweeper=optuna 'stop.errors=interval(10,99)'", "stop.errors"),
        (f"{RUN} hydra/sweeper=optuna objective=[bler,frames]", "hydra.sweeper.direction"),
        (f"{RUN} hydra.searchpath=[pkg://nowhere]", "hydra.searchpath"),
        (f"{RUN} objective=note", "objective=note"),
        (f"{RUN} ~label", "~label"),
        (f"{RUN} ~seed=3", "write ~seed"),
        (f"{RUN} -m hydra.sweeper.max_batch_size=0", "max_batch_size"),
        ("info hydra.verbose=true", "hydra.verbose"),
        ("info hydra.mode=MULTIRUN", "hydra.mode"),
        ("encode hydra.run.dir=x", "hydra.run.dir"),
    ],
)
def test_what_cannot_act_is_refused_by_name(shell, line, name):
    assert name in shell.refused(line)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"{RUN} hydra.help.header=x", "hydra.help.header"),
        (f"{RUN} hydra.job.num=4", "hydra.job.num"),
        (f"{RUN} +hydra.run.directory=x", "hydra.run.directory"),
        (f"{RUN} hydra.sweep.dir=x", "hydra.sweep.dir"),
        (f"{RUN} hydra.sweep.subdir=x", "hydra.sweep.subdir"),
        (f"{RUN} hydra.run.dir=x out=y", "hydra.run.dir"),
        ("info code=hamming channel=bsc experiment=p.yaml", "hydra.sweeper.params"),
    ],
)
def test_a_key_of_hydras_that_cannot_act_warns_by_name(shell, line, name):
    Path("p.yaml").write_text("hydra: {sweeper: {params: {code.m: '3,4'}}}")
    ending = shell(f"{line} --cfg job")
    assert ending.code == 0 and name in ending.err and "has no effect" in ending.err
