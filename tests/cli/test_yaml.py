"""A user's YAML means what it says, and work on it is bounded."""

from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from barrierlab.cli.config.presets import flat_job
from barrierlab.cli.config.yaml_files import read_yaml
from barrierlab.experiments.building import Value

RUN = "run code=hamming channel=bsc tracking.enabled=false"
LOOKALIKES = ["2026_01", "010", "1E234", "1e-5", "1.10", "no", "0x1F", "1:30", "2026-01-31"]


def config(shell, line):
    return yaml.safe_load(shell.ok(f"{line} --cfg job"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("yaml") / "p.yaml"

    def read(text):
        file.write_text(text)
        return flat_job(read_yaml(file).config)

    return read


@settings(max_examples=40)
@given(st.text("019_.eExb+", min_size=1, max_size=6) | st.sampled_from(LOOKALIKES))
def test_a_scalar_keeps_its_text(read, text):
    value = read(f"key: {text}")["key"]
    assert (value.text if isinstance(value, Value) else str(value)) == text


@pytest.mark.parametrize(
    ("text", "number"),
    [("010", 10), ("08", 8), ("2026_01", 202601), ("1e-5", 1e-5), ("1E3", 1000), (".5e1", 5)],
)
def test_a_number_is_decimal(read, text, number):
    assert read(f"key: {text}")["key"].parsed == number


@pytest.mark.parametrize("source", ["experiment=p.yaml", "style=mine"])
def test_each_option_takes_the_text_or_the_number(shell, source):
    Path("conf/style").mkdir(parents=True)
    text = "out: 2026_01\nlabel: 1E234\nseed: 010\nplot: {title: no, y_limits: [1e-5, 01]}\n"
    for file in ("p.yaml", "conf/style/mine.yaml"):
        Path(file).write_text(f"# @package _global_\n{text}")
    found = config(shell, f"{RUN} {source}")
    assert (found["out"], found["label"], found["seed"]) == ("2026_01", "1E234", 10)
    assert (found["plot"]["title"], found["plot"]["y_limits"]) == ("no", [1e-5, 1])


@pytest.mark.parametrize(
    "values",
    [
        "experiment=p.yaml scan.key=decoder.note",
        "scan.values=[1.10,1.1,2026_01] scan.key=decoder.note",
        "-m decoder.note=choice(1.10,1.1,2026_01)",
    ],
)
def test_the_values_of_a_scan_or_sweep_over_text_stay_text(shell, stranger, no_plots, values):
    Path("p.yaml").write_text("scan: {values: [1.10, 1.1, 2026_01]}")
    shell.ok(f"{RUN} decoder=idle stop.frames=10 workers=1 out=a {values}")
    assert {row["decoder.note"] for row in shell.rows("a")} == {"1.10", "1.1", "2026_01"}


def test_a_merged_key_gives_way_to_the_mappings_own_and_to_an_earlier_merge(read):
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}"
    assert read(text).items() >= {f"c.{k}": v for k, v in yaml.safe_load(text)["c"].items()}.items()


def chain(first, link, count=40):
    """Each key has two of the one before it, so that the last has 2**count of the first."""
    links = (f"a{i + 1}: &a{i + 1} {link.replace('@', f'a{i}')}" for i in range(count))
    return "\n".join([f"a0: &a0 {first}", *links])


@pytest.mark.parametrize("source", ["experiment=conf/style/p.yaml", "style=p"])
@pytest.mark.parametrize(
    ("text", "limit"),
    [
        pytest.param("".join(f"k{i}: 1\n" for i in range(2_001)), "2,000 keys", id="keys"),
        pytest.param(chain("[1]", "[*@, *@]"), "50,000 values", id="aliases"),
        pytest.param(chain("{x: 1}", "{<<: [*@, *@]}"), "2,000 keys", id="merges"),
        pytest.param(chain("x", "${@}${@}"), "2,000 times", id="interpolations"),
        pytest.param("a: &a [*a]", "nested too deeply", id="cycle"),
        pytest.param("a" + ".a" * 400 + ": 1", "nested too deeply", id="dots"),
        pytest.param("#" * (2**20 + 1), "1,048,576 bytes", id="bytes"),
    ],
)
def test_a_file_past_a_limit_is_refused_with_its_name_and_the_limit(shell, text, limit, source):
    Path("conf/style").mkdir(parents=True)
    Path("conf/style/p.yaml").write_text(text)
    message = shell.refused(f"{RUN} {source}")
    assert "p.yaml" in message and limit in message


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("seed=range(0,999) code.m=range(0,999) channel.p=range(0,999)", "10,000 jobs"),
        ("seed=shuffle(range(0,1e15))", "10,000 values"),
        ("seed=range(0,11) scan.key=channel.p scan.values=linspace(0,1,10000)", "100,000 points"),
    ],
)
def test_a_sweep_past_a_limit_is_refused_before_its_jobs_are_built(shell, line, limit):
    assert limit in shell.refused(f"{RUN} -m {line}")
