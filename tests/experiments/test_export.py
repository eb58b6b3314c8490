"""`export`: the C model compiles, agrees with the decoder, and misses no changed bit."""

import dataclasses
import json
import re
import shutil
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl
import c_model
from barrierlab.cli.main import main
from barrierlab_plugins.codes.constituent.padded import Padded

STRICT = "-std=c99 -Wall -Wextra -pedantic -Werror"
BP = "decoder=bp decoder.rule=min_sum"
LDPC = "code=ldpc code.n=48 code.k=24"
LAYERS = "indicator=ldpc indicator.n=63 indicator.k=36 residual=bch residual.n=63 residual.k=45"
ELIMINATION = "decoder=joint_elimination decoder.iterations=4"
SMALL = {
    "bp": f"{LDPC} channel=awgn {BP} decoder.bits=5 decoder.scale=[0.5,1,0.8]",
    "joint_min_sum": "decoder=joint_min_sum decoder.bits=6 decoder.iterations=8 "
    "decoder.scale=[1,0.6,0.9] decoder.offset=[0.5,0.25]",
    "joint_elimination": f"{LAYERS} {ELIMINATION} decoder.bits=6 decoder.retries=3",
    "algebraic": "code=bch code.n=27 code.k=17 code.field=3 code.length=24 decoder=algebraic",
    "mapped": "code=mapped code.binary=bch code.binary.n=63 code.binary.k=45",
}
MORE = [
    "code=mapped alphabet=8 code.binary=bch code.binary.n=63 code.binary.k=45",
    f"code=mapped code.binary=ldpc code.binary.n=48 code.binary.k=24 {BP} decoder.bits=6",
    f"{LDPC} channel=bsc channel.p=0 {BP} decoder.bits=8 decoder.schedule=layered",
    f"{LDPC} channel=bec {BP} decoder.bits=16 decoder.step=0.001 decoder.offset=0.3",
    f"{LDPC} channel=bsc channel.p=0.2 {BP} decoder.bits=3 decoder.early_stop=false",
    f"{LDPC} channel=faulty channel.cell=awgn channel.stuck=0.01 channel.known=true {BP} "
    "decoder.bits=9 decoder.schedule=layered",
    "decoder=joint_min_sum decoder.bits=8 decoder.offset=0.2 decoder.early_stop=false",
    "decoder=joint_min_sum decoder.bits=16 decoder.step=0.0005 channel.p=0 channel.q=0",
    "decoder=joint_min_sum channel=levels",
    "code=zero_free decoder=joint_min_sum",
    f"code=zero_free {ELIMINATION} decoder.bits=6",
    f"code=zero_free residual=bch {ELIMINATION} decoder.bits=6",
    f"{ELIMINATION} decoder.bits=4 decoder.retries=2 channel=faulty channel.burst=0.1",
    f"{LAYERS} {ELIMINATION} decoder.bits=8 decoder.retries=5 channel=levels",
    f"{LAYERS} {ELIMINATION} decoder.bits=12 decoder.retries=1 decoder.priors=positions "
    "code.shaped=true messages=payload",
    "code=bch code.n=15 code.k=11 channel=awgn",
    "code=bch code.n=64 code.k=45 code.length=50 channel=bsc",
    "code=bch code.n=23 code.k=12 channel=bsc decoder=algebraic",
    "code=bch code.n=15 code.k=6 code.first_root=0 channel=bsc",
    "code=bch code.n=63 code.k=48 code.field=4",
    "code=bch code.n=80 code.k=72 code.field=9 decoder=algebraic",
    "code=reed_solomon code.n=40 code.k=30 code.field=256 code.first_root=112",
    "code=reed_solomon code.n=6 code.k=2 code.field=7",
    "code=reed_solomon code.n=24 code.k=23 code.field=25 decoder=algebraic",
    "code=reed_muller code.r=1 code.m=3 code.field=3 decoder=algebraic",
    "code=reed_muller code.r=2 code.m=6 channel=bsc decoder=algebraic",
]


def export(keys, folder):
    assert main(["export", *keys.split(), f"out={folder}"]) == 0
    return folder


def check(folder, flags=STRICT):
    """Without a compiler it fails."""
    command = ["make", "-C", folder, "check", f"CFLAGS={flags}"]
    return subprocess.run(command, capture_output=True, text=True)


def passes(folder, flags=STRICT):
    done = check(folder, flags)
    assert done.returncode == 0, done.stderr
    return "bit for bit" in done.stdout


def parameters(folder):
    return json.loads((folder / "parameters.json").read_text())["parameters"]


def values(folder, name):
    bits = parameters(folder)[f"{name[:-1].upper()}_BITS"]
    lines = (folder / f"vectors/{name}.hex").read_text().splitlines()
    unsigned = np.array([[int(word, 16) for word in line.split()] for line in lines])
    return np.where(unsigned < 2 ** (bits - 1), unsigned, unsigned - 2**bits)


def kinds(folder):
    rows = re.findall(r"^\| \d+ \| (.*?) \|", (folder / "README.md").read_text(), re.MULTILINE)
    return {kind for row in rows for kind in row.split(", ")}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = export(SMALL["joint_elimination"], tmp_path_factory.mktemp("export"))
    assert passes(folder)
    return folder


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


@pytest.mark.parametrize("decoder", ["bp", "joint_min_sum", "algebraic", "mapped"])
def test_the_model_of_each_decoder_agrees_with_it(tmp_path, decoder):
    assert passes(export(SMALL[decoder], tmp_path))
    assert {"clean", "typical", "most errors", "most erasures", "nearest failure"} <= kinds(
        tmp_path
    )


@pytest.mark.slow
@pytest.mark.parametrize("keys", [*SMALL.values(), *MORE])
def test_the_models_agree_on_many_frames_with_no_undefined_behaviour(tmp_path, keys):
    export(f"{keys} frames=32", tmp_path)
    assert passes(tmp_path, f"{STRICT} -O2 -fsanitize=undefined -fno-sanitize-recover")
    assert set(values(tmp_path, "results")[:, 0]) == {0, 1}


@pytest.mark.slow
def test_the_model_knows_the_zeros_that_pad_a_code_and_the_positions_that_are_punctured(tmp_path):
    padded, channel = Padded(parent=bl.make_code("bch"), zeros=3), bl.make_channel("bsc")
    bl.export(padded, channel, bl.make_decoder("algebraic"), out=tmp_path / "a", frames=64)
    assert passes(tmp_path / "a") and parameters(tmp_path / "a")["SUBCODE_ROWS"]

    class Punctured(type(bl.make_code("bch"))):
        punctured = np.array([2])

    bl.export(Punctured(), channel, bl.make_decoder("algebraic"), out=tmp_path / "b")
    assert passes(tmp_path / "b") and (values(tmp_path / "b", "inputs")[:, 2] == -1).all()
    assert "clean" in kinds(tmp_path / "b")


def test_a_barrier_code_has_frames_of_every_kind_and_a_state_for_each_iteration(built):
    assert {"clean", "most iterations", "most retries", "most swaps"} <= kinds(built)
    success, iterations, steps = values(built, "results").T
    assert iterations[success == 1].max() > 4 and iterations[success == 0].max() == 16
    assert (steps == iterations).all() and len(values(built, "states")) == steps.sum()


def test_a_noiseless_channel_has_hard_frames_and_failures_too(tmp_path):
    export(f"{SMALL['joint_min_sum']} channel.p=0 channel.q=0", tmp_path)
    assert {"most errors", "most erasures", "nearest failure"} <= kinds(tmp_path)
    assert set(values(tmp_path, "results")[:, 0]) == {0, 1}


def test_the_table_holds_the_llrs_of_the_channel_that_the_decoder_believes_in(tmp_path):
    export(f"{LDPC} channel=bsc channel.p=0.2 assume.p=0.01 {BP} decoder.bits=6", tmp_path)
    steps = round(np.log(99) * 4)
    assert parameters(tmp_path)["INPUT_TABLE"] == [[[steps], [-steps], [0]]]


def test_the_table_of_a_mapped_code_gives_the_label_of_each_pair_of_cells(tmp_path):
    export(f"{SMALL['mapped']} code.labels=[0,1,2,3,4,5,6,7,-1]", tmp_path)
    (table,) = parameters(tmp_path)["INPUT_TABLE"]
    assert table[1 * 4 + 2] == [1, 0, 1] and table[2 * 4 + 2] == table[3] == [-1, -1, -1]


def test_any_changed_bit_of_a_vector_file_fails_the_check(copy):
    rng, files = np.random.default_rng(0), sorted(copy.glob("vectors/*"))
    assert len(files) == 5
    for file in files:
        whole = file.read_bytes()
        # Every bit of the first value and of the line's end, with padding, and some anywhere.
        for bit in [*range(16), *range(-8, 0), *rng.integers(0, 8 * len(whole), 24)]:
            changed = bytearray(whole)
            changed[bit // 8] ^= 1 << bit % 8
            file.write_bytes(changed)
            done = subprocess.run(["./check_vectors"], cwd=copy, capture_output=True, text=True)
            assert done.returncode == 1 and file.name in done.stderr
        file.write_bytes(whole)


@pytest.mark.parametrize("name", ["inputs", "states", "words", "results"])
def test_a_wrong_value_fails_even_with_the_right_checksum(copy, name):
    file, header = copy / f"vectors/{name}.hex", copy / "parameters.h"
    old = file.read_bytes()
    new = old[:-2] + b"%x\n" % (int(old[-2:-1], 16) ^ 1)
    file.write_bytes(new)
    header.write_text(header.read_text().replace(str(zlib.crc32(old)), str(zlib.crc32(new))))
    assert f"{name}.hex differs from the model" in check(copy).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("+ 128) / 256", "+ 100) / 256"),
        ("llr -= llr / 4", "llr -= llr >> 2"),
        ("0x85EBCA6Bu", "0x85EBCA6Du"),
        ("if (eliminate(digits))", "if (0 && eliminate(digits))"),
        ("return distance <= SYNDROMES", "return distance < SYNDROMES"),
    ],
)
def test_the_vectors_show_a_fault_in_each_part_of_the_model(copy, right, wrong):
    model = copy / "decoder.c"
    model.write_text(model.read_text().replace(right, wrong))
    assert "differs from the model" in check(copy).stderr


@pytest.mark.slow
@pytest.mark.parametrize("system", c_model.SYSTEMS)
def test_the_benchmark_finds_failures_and_no_difference(tmp_path, system):
    counts = c_model.compare(c_model.SYSTEMS[system], 1000, tmp_path)
    assert counts["fail"] and not counts["differ"]


@pytest.mark.parametrize(
    ("system", "decoder", "advice"),
    [
        (
            LAYERS,
            "decoder=joint_spa",
            "decoder=joint_elimination decoder.bits=6, or decoder=joint_",
        ),
        (LAYERS, "decoder=joint_elimination", "decoder=joint_elimination decoder.bits=6\n"),
        (LAYERS, "decoder=joint_min_sum decoder.fallback=joint_spa", "decoder=joint_min_sum "),
        (
            f"{LAYERS} channel=levels",
            "decoder=read_retry decoder.inner=joint_spa",
            "decoder=joint_",
        ),
        (f"{LDPC} channel=bsc", "decoder=bp", BP),
        (SMALL["mapped"], "decoder=osd", "decoder=algebraic, or decoder=bp "),
        ("code=reed_solomon", "decoder=bp", "decoder=algebraic\n"),
    ],
)
def test_another_decoder_is_refused_with_keys_that_work(tmp_path, capsys, system, decoder, advice):
    out = tmp_path / "out"
    assert main(["export", *system.split(), *decoder.split(), f"out={out}"]) == 1
    error = capsys.readouterr().err
    assert "is not bit-true" in error or "reads twice" in error
    assert f"; use {advice}" in error and not out.exists()
    export(f"{system} {error.partition('; use ')[2].partition(', or')[0]}", out)


def test_the_advice_keeps_a_presets_options_and_sets_back_what_is_not_bit_true(tmp_path, capsys):
    preset = tmp_path / "system.yaml"
    preset.write_text("decoder: joint_elimination\ndecoder.osd: true\ndecoder.retries: 1\n")
    system = f"experiment={preset} {LAYERS}"
    assert main(["export", *system.split(), f"out={tmp_path / 'out'}"]) == 1
    advice = capsys.readouterr().err.partition("; use ")[2]
    assert "decoder.retries=1 decoder.osd=false decoder.bits=6" in advice
    export(f"{system} {advice}", tmp_path / "out")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("code=guaranteed alphabet=5", "no installed decoder is bit-true for this code"),
        ("decoder=joint_min_sum frames=0", "frames=0 is out of range; use 1 to 64"),
        ("decoder=joint_min_sum decoder.iterations=100000", "use up to 43,690\n"),
    ],
)
def test_what_cannot_be_exported_is_refused(tmp_path, capsys, keys, message):
    assert main(["export", *keys.split(), f"out={tmp_path}"]) == 1
    assert message in capsys.readouterr().err


def test_a_users_text_reaches_no_file_that_is_compiled_or_run(tmp_path):
    matrix = tmp_path / "evil*" / "$(evil)\n#error evil.txt"
    matrix.parent.mkdir()
    matrix.write_text("1 1 1 0 1 0 0\n1 1 0 1 0 1 0\n1 0 1 1 0 0 1\n")
    code, decoder = (
        bl.make_code("matrix", path=matrix),
        bl.make_decoder("bp", rule="min_sum", bits=4),
    )
    files = bl.export(code, bl.make_channel("bsc"), decoder, out=tmp_path / "evil $(out)")
    assert [file.name for file in files if "evil" in file.read_text()] == ["parameters.json"]


def test_a_seed_gives_the_same_files_and_another_export_leaves_no_stale_vectors(tmp_path):
    def contents():
        return {file.name: file.read_bytes() for file in tmp_path.glob("vectors/*")}

    keys = f"{LDPC} {BP} decoder.bits=6"
    export(f"{keys} channel=bsc", tmp_path)
    first = contents()
    export(f"{keys} channel=awgn", tmp_path)
    assert first.keys() - contents().keys() == {"outputs.hex"}
    export(f"{keys} channel=bsc", tmp_path)
    assert contents() == first


MAJORITY = """
int decode(const int32_t *inputs, int32_t *word, int32_t *iterations, observer *observe)
{
    int32_t ones = 0;
    for (int j = 0; j < LENGTH; j++)
        ones += inputs[j] == 1;
    for (int j = 0; j < LENGTH; j++)
        word[j] = ones > HALF;
    *iterations = 0;
    observe(&ones);
    return 1;
}
"""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Majority(bl.Decoder):
    source: Path
    name: str = "HALF"
    state_bits: int = 4

    def build(self, code):
        def decode(received):
            bits = (received.symbols == 1).sum(axis=1) > code.n // 2
            return bl.Decoded(words=np.outer(bits, [1] * code.n), success=np.ones_like(bits))

        return decode

    def build_model(self, code):
        return bl.BitTrueModel(
            sources=[self.source],
            parameters={self.name: code.n // 2},
            inputs=lambda received: received.symbols[..., None],
            input_bits=2,
            states=lambda received: (received.symbols == 1).sum(axis=1).reshape(-1, 1, 1),
            state_bits=self.state_bits,
            description="The state counts the ones.",
        )


def test_a_strangers_decoder_declares_a_model_and_a_wrong_declaration_is_named(tmp_path):
    (source := tmp_path / "majority.c").write_text(MAJORITY)
    system, out = (bl.make_code("repetition", n=5), bl.make_channel("bsc")), tmp_path / "out"
    for fault in ({"name": "LENGTH"}, {"name": "A */"}, {"state_bits": 3}):
        with pytest.raises(bl.PluginError, match=r"has the parameter|integers of 3 bits"):
            bl.export(*system, Majority(source=source, **fault), out=out)
    assert not list(out.rglob("*.hex"))
    bl.export(*system, Majority(source=source), out=out)
    assert passes(out) and "miscorrection" in kinds(out)


def test_a_subclass_that_decodes_otherwise_inherits_no_model():
    class Other(Majority):
        def build(self, code):
            return bl.make_decoder("map").prepare(code)

    with pytest.raises(bl.InputError, match="is not bit-true"):
        Other(source=Path()).prepare_model(bl.make_code("repetition", n=5))
