import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from barrierlab.cli.commands.listing import conf_folder
from barrierlab.cli.main import COMMANDS

SMALL = "code=hamming channel=bsc"


def configs(shell, line, *more):
    return list(yaml.safe_load_all(shell.ok(f"{line} --cfg job", *more)))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(shell, command):
    assert f"barrierlab {command}" in shell.ok(f"{command} --help")
    assert command in shell.ok("--help")


def test_help_and_list_load_no_heavy_package():
    script = (
        "import sys; from barrierlab.cli.main import main; main(['--help']); main(['list']);"
        "heavy = {'hydra', 'mlflow', 'numba', 'galois', 'matplotlib', 'scipy'} & set(sys.modules);"
        "sys.exit(str(heavy) if heavy else 0)"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_list_shows_options_packages_and_why_a_plugin_is_disabled(shell, stranger):
    text = shell.ok("list")
    assert "idle: Returns what it received. [stranger 1.2]" in text
    assert "absent: disabled" in text and "No module named 'nowhere'" in text
    assert "q=0.01" in text and "allerton_fig5: Fig. 5" in text
    assert "barrier:" not in shell.ok("list decoders")
    assert "nowhere" in shell.refused("run decoder=absent tracking.enabled=false")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("channel.q=1.5", "channel.q=1.5 is not a probability"),
        ("scan.key=channel.q scan.values=[0.1,2]", "channel.q=2.0 is not a probability"),
        ("-m channel.q=0.1,-1", "channel.q=-1.0 is not a probability"),
        ("residual.n=100 residual.k=50", "length 192 but the residual code 100"),
        ("decoder=jiont", "did you mean joint?"),
        ("chanel.q=0.1", "did you mean channel.q?"),
        ("+indicator.sead=3", "did you mean seed?"),
        ("stop.eror=3", "did you mean stop.errors?"),
        ("indicator=matrix indicator.path=none.alist", "none.alist"),
        ("indicator=matrix indicator.pth=none.alist", "did you mean indicator.path?"),
        (f"{SMALL} decoder=joint", "joint does not suit this code"),
        (f"{SMALL} indicator.k=3", "code=hamming has no indicator"),
        ("decoder=joint indicator_decoder=bp", "decoder=joint has no indicator_decoder"),
        ("-m decoder=joint,joint_spa decoder.m=4", "not an option of decoder=joint,joint_spa"),
        ("plot.beyond=3", "no effect without plot.by_errors=true"),
        ("code.shaped=true", "no effect without messages=payload"),
        ("code=zero_free decoder=gmd indicator_decoder=bp", "no effect without an indicator"),
        ("indicator=null", "code=composite needs a value for indicator\n"),
        ("experiment=demo channel.q=0.1", "channel.q would have no effect"),
        ("scan.key=channel.z scan.values=[1]", "scan.key=channel.z is not an option"),
        ("scan.key=stop.frames scan.values=[1]", "no option of the code, channel or decoder"),
        ("scan.values=[1]", "no effect without scan.key"),
        ("scan.key=channel.q scan.values=logspace(-6,-1,5)", "the values themselves"),
        ("channel.q=0,01", "add -m"),
        ("-m seed=range(0,999999999)", "10,000"),
        ("-m stop.frames=10,20", "differ only in stop.frames"),
        ("stop.frames=1.5", "stop.frames=1.5 is not a whole number"),
        ("assume.q=7", "assume.q=7.0 is not a probability"),
        ("executor=dask", "executor=dask needs executor.address"),
        ("experiment=alerton_fig5", "did you mean allerton_fig5?"),
        ("experiment=none.yaml", "there is no such file"),
        ("hydra/launcher=jobib", "did you mean joblib?"),
        ("search.bler=0.1", "this command has no search"),
        ("channel.q 0.1", "KEY=VALUE"),
        (f"{SMALL} plot.overlay=none.csv", "plot.overlay=none.csv does not exist"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(shell, line, message):
    assert message in shell.refused(f"run {line} tracking.enabled=false")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["2024_01", "données (1).txt", "a,b", "${x}", "1e3", "it's [1]"])
def test_a_path_stays_as_it_was_typed(shell, name):
    (config,) = configs(shell, f"run {SMALL} -m tracking.enabled=false", f"out={name}")
    assert config["out"] == name


def test_an_option_applies_to_the_swept_plugins_that_have_it(shell):
    line = "run decoder.m=2,4 -m decoder=joint,gmd stop.frames=1e6 tracking.enabled=false"
    found = configs(shell, line)
    decoders = {(config["decoder"]["_name_"], config["decoder"].get("m")) for config in found}
    assert decoders == {("joint", None), ("gmd", 2), ("gmd", 4)}
    assert found[0]["stop"]["frames"] == 10**6


def test_options_of_an_unnamed_part_adjust_the_usual_one(shell):
    line = "run decoder=two_step indicator_decoder.iterations=7 tracking.enabled=false"
    (config,) = configs(shell, line)
    assert config["indicator_decoder"]["_name_"] == "bp"
    assert config["indicator_decoder"]["iterations"] == 7


def test_fig5_has_the_published_grid_and_takes_other_matrices(shell, reference):
    folder = reference / "allerton2024"
    parts = [f"{r}=matrix {r}.path={folder}/n256_{r}.alist" for r in ("indicator", "residual")]
    found = configs(shell, f"run experiment=allerton_fig5 {' '.join(parts)} tracking.enabled=false")
    published = sorted({float(row["channel.q"]) for row in shell.rows(folder, "figure5.csv")})
    assert found[0]["scan"]["values"] == pytest.approx(published, rel=1e-4)
    assert found[0]["decoder"] == "two_step"
    assert [config["decoder"]["_name_"] for config in found[1:]] == ["joint", "joint_spa"]


@pytest.mark.parametrize("preset", ["demo", "allerton_fig5", "allerton_fig6"])
def test_a_preset_sweeps_with_or_without_the_flag(shell, preset):
    assert (conf_folder() / "experiment" / f"{preset}.yaml").is_file()
    command = "threshold" if preset == "allerton_fig6" else "run"
    line = f"{command} experiment={preset} tracking.enabled=false"
    assert len(configs(shell, line)) > 1
    assert configs(shell, line) == configs(shell, f"{line} -m")


def test_the_printed_config_is_a_preset_for_the_same_config(shell):
    line = "run indicator=hamming residual=hamming decoder=gmd decoder.m=2 tracking.enabled=false"
    Path("printed.yaml").write_text(shell.ok(f"{line} --cfg job"))
    assert configs(shell, "run experiment=printed.yaml") == configs(shell, line)


PRESET = """defaults:
  - override /code: matrix
  - override /channel: bsc
code:
  path: h.txt
channel:
  p: 1e-3
assume:
  p: ${channel.p}
tracking:
  enabled: false
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_preset_file_works_from_another_folder_with_its_matrix(shell, encoding):
    Path("mine").mkdir()
    Path("mine/h.txt").write_text("110\n011\n")
    Path("mine/my preset.yaml").write_text(PRESET, encoding=encoding, newline="\r\n")
    (config,) = configs(shell, "run 'experiment=mine/my preset.yaml' channel.p=0.2")
    assert Path(config["code"]["path"]).samefile("mine/h.txt")
    assert config["assume"]["p"] == 0.2


def test_inline_fields_of_a_preset_give_way_to_another_plugin(shell):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/own.yaml").write_text(f"# @package _global_\n{PRESET}")
    (config,) = configs(shell, "run experiment=own code=hamming --config-dir mine")
    assert config["code"]["_name_"] == "hamming" and config["channel"]["p"] == 1e-3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stop:\n  eror: 3\n", "did you mean stop.errors?"),
        ("chanel:\n  q: 0.1\n", "did you mean channel.q?"),
        ("indicator:\n  path: h.txt\n", "not an option of indicator=ldpc"),
        ("stop: [1\n", "line 2"),
        ("just words", "not a mapping"),
        ("defaults:\n  - override /decoder: jiont\n", "did you mean joint?"),
        ("seed: ${nothing}\n", "nothing"),
    ],
)
def test_a_mistake_in_a_preset_is_named(shell, text, message):
    Path("p.yaml").write_text(text)
    assert message in shell.refused("run experiment=p.yaml tracking.enabled=false")


def test_a_presets_option_that_the_usual_decoder_lacks_is_pointed_out(shell):
    Path("p.yaml").write_text("decoder: {iteratons: 5}")
    ending = shell("run experiment=p.yaml --cfg job")
    assert ending.code == 0 and "did you mean iterations?" in ending.err


def test_a_folder_with_the_name_of_a_key_makes_no_config_group_of_it(shell):
    Path("out").mkdir()
    for file in ("p.yaml", "out/optimization_results.yaml"):
        Path(file).write_text("seed: 1")
    assert configs(shell, f"run {SMALL} experiment=p.yaml out=out")[0]["out"] == "out"


def test_a_system_with_no_residual_code_sweeps_beside_one_that_has_another(shell):
    found = configs(shell, "run -m system=ternary_ldpc,zero_free")
    assert len(found) == 2


def test_a_sweep_over_presets_takes_each_ones_own_keys(shell):
    Path("a.yaml").write_text("seed: 1")
    Path("b.yaml").write_text("hydra: {sweeper: {params: {seed: '2,3'}}}")
    found = configs(shell, f"run {SMALL} -m experiment=a.yaml,b.yaml")
    assert [config["seed"] for config in found] == [1, 2, 3]
