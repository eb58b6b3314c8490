"""Textbook codes as candidates: they are sized by their tails, and win where they are better."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import barrierlab as bl
from barrierlab import make_channel
from barrierlab.cli.main import main
from barrierlab.design.families.textbook import alphabets, textbook_code
from barrierlab.design.goal import Goal
from yardstick.bch import fewest_cells

CASES = Path(__file__).parents[1] / "cases"
THREE = make_channel("measured", path=CASES / "three_levels.csv")
FOUR = make_channel("measured", path=CASES / "four_levels.csv")
ERASING = make_channel(
    "measured",
    entries=[[0.985, 0.002, 0.003, 0.01], [0.001, 0.987, 0.002, 0.01], [0.004, 0.001, 0.985, 0.01]],
)
READ = make_channel("levels", means=[2, 0, 3, 1], sigmas=0.17, reads=[0.5, 1.5, 2.5])
BSC = make_channel("bsc", p=0.003)
slow = pytest.mark.slow


def design(channel, effort=3, **goal):
    return bl.design_code(channel, effort=effort, workers=1, **goal)


def hard_matrix(channel, size):
    return channel.transition_matrix(bl.make_code("parity", field=size))


@pytest.mark.parametrize(
    ("channel", "size", "bits", "bler", "rising"),
    [
        (THREE, 3, 64, 1e-6, None),
        pytest.param(THREE, 3, 4096, 1e-6, None, marks=slow),
        pytest.param(FOUR, 4, 4096, 1e-6, [1, 0, 2, 3], marks=slow),
        pytest.param(THREE, 3, 24, 1e-6, None, marks=slow),
        pytest.param(THREE, 3, 512, 1e-9, None, marks=slow),
        pytest.param(BSC, 5, 256, 1e-8, None, marks=slow),
        pytest.param(ERASING, 3, 128, 1e-7, None, marks=slow),
        pytest.param(READ, 4, 300, 1e-7, [1, 3, 0, 2], marks=slow),
    ],
)
def test_no_more_cells_than_the_best_shortened_bch_code(channel, size, bits, bler, rising):
    found = design(channel, 10 if bits > 999 else 3, alphabet=size, bits=bits, bler=bler)
    assert found.met and found.code.payload_bits >= bits
    assert found.code.n <= fewest_cells(hard_matrix(channel, size), bits, bler, rising)


def test_the_yardstick_gives_the_known_sizes():
    counts = np.loadtxt(CASES / "four_levels.csv", delimiter=",") + 0.5
    hard = counts / counts.sum(axis=1, keepdims=True)
    assert fewest_cells(hard, 4096, 1e-6, [1, 0, 2, 3]) == 2399


@pytest.mark.parametrize("size", [4, 8, 16])
def test_neighbouring_levels_get_labels_one_bit_apart(size):
    means = np.random.default_rng(size).permutation(size)
    reads = (np.arange(size - 1) + 0.5).tolist()
    hard = hard_matrix(make_channel("levels", means=means.tolist(), sigmas=0.2, reads=reads), size)
    goal = Goal(alphabet=size, bits=64, bler=1e-3)
    labels = np.array(alphabets(goal, [np.pad(hard[:, :size], ((0, 0), (0, 1)))])[-1].labels)
    rising = labels[np.argsort(means)]
    assert (np.bitwise_count(rising[1:] ^ rising[:-1]) == 1).all()


@pytest.mark.parametrize("field", [2, 3, 4, 5, 16, 17])
def test_each_sized_code_exists_with_its_distance(field):
    size = max(field, 3)
    goal, hard = Goal(alphabet=size, n=16, bler=1e-3), np.eye(size, size + 1)
    alphabet = alphabets(goal, [hard])[-1 if field == 2 else 0]
    assert alphabet.bch_codes()
    for recipe, claimed, distance in alphabet.bch_codes():
        code = textbook_code(goal, recipe, claimed)
        assert (code.n, code.payload_bits) == claimed
        promise = bl.make_decoder("algebraic").promise(getattr(code, "binary", code))
        assert promise.distance == distance


@pytest.mark.parametrize(("field", "bits"), [(3, 11), (3, 14), (5, 9)])
def test_a_tail_allows_for_the_uneven_symbols_of_packed_bits(field, bits):
    hard = np.eye(field, field + 1)
    hard[0, :2] = 0.99, 0.01  # Only zeros are misread, and bits give more of them.
    alphabet = alphabets(Goal(alphabet=field, bits=bits, bler=1e-3), [hard])[0]
    sized = next(each for each in alphabet.bch_codes() if each.distance == 3)
    code = textbook_code(alphabet._goal, sized.recipe, sized.size)
    every = np.arange(2**code.payload_bits)[:, None] >> np.arange(code.payload_bits) & 1
    zeros = (code.radix.to_digits(every) == 0).sum(axis=1).mean() + (code.n - code.k) / field
    assert zeros > code.n / field
    assert alphabet.tail(sized) == pytest.approx(binom.sf(1, code.n, 0.01 * zeros / code.n))


def test_the_winners_files_repeat_its_counts_and_its_folder_goes_on(tmp_path, capsys):
    found = design(BSC, 2, n=80, bler=1e-5, out=tmp_path / "a")
    # 80 - 21 symbols, with the roots 1, α, ..., α^7, correct 4 errors. Three are too few.
    assert binom.sf(4, 80, 0.003) < 1e-5 < binom.sf(3, 80, 0.003)
    assert found.met and found.code.k == 59 and found.code.payload_bits == 93
    assert found.result.bler_high == pytest.approx(binom.sf(4, 80, 0.003), rel=1e-6)
    assert found.textbook.kept and isinstance(found.barrier.code, bl.BarrierCode)
    hopeful = replace(found.barrier, payload_bits=94, confirmed_bler=1e-6)
    assert "may yet" in str(replace(found, barrier=hopeful)) and "may yet" not in str(found)
    assert "Best barrier code: " in str(found) and "Best textbook code: 93 bits" in str(found)
    assert json.loads((tmp_path / "a/design.json").read_text())["textbook"]["is_winner"]

    command = shlex.split(str(found).splitlines()[-1])[1:]
    main([*command, f"out={tmp_path / 'b'}", "workers=1", "tracking.enabled=false"])
    (repeated,) = bl.load_results(tmp_path / "b")
    assert (repeated.frames, repeated.bler_high) == (found.result.frames, found.result.bler_high)
    again = design(BSC, 2, n=80, bler=1e-5, out=tmp_path / "a")
    assert (again.out, again.code, again.result.frames) == (found.out, found.code, repeated.frames)


@slow
@pytest.mark.parametrize(("channel", "size"), [(THREE, 3), (READ, 4)])
def test_a_winner_is_reproduced_packs_a_file_and_is_exported(channel, size, shell):
    found = design(channel, alphabet=size, bits=256, bler=1e-6, out="found")
    assert found.textbook.kept
    shell.ok("reproduce found workers=1")
    data, system = np.random.default_rng(0).bytes(999), "experiment=found/system.yaml"
    Path("data").write_bytes(data)
    shell.ok(f"pack {system} input=data output=cells")
    shell.ok(f"transmit {system} input=cells output=read")
    shell.ok(f"unpack {system} input=read output=back")
    assert Path("back").read_bytes() == data
    assert "decoder.c" in shell.ok(f"export {system} out=model")


@slow
def test_at_a_given_size_the_lowest_bler_wins():
    found = design(BSC, n=80, bits=93)
    assert found.result.bler_high == pytest.approx(binom.sf(4, 80, 0.003), rel=1e-6)


@slow
def test_the_target_holds_in_the_worst_condition():
    found = design([BSC, make_channel("bsc", p=0.01)], bits=64, bler=1e-6)
    worst = hard_matrix(make_channel("bsc", p=0.01), 3)
    assert found.met and found.code.n <= fewest_cells(worst, 64, 1e-6)
    errors = (bl.make_decoder("algebraic").promise(found.code).distance - 1) // 2
    limits = binom.sf(errors, found.code.n, [0.003, 0.01])
    assert [each.bler_high for each in found.results] == pytest.approx(limits, rel=1e-6)


@slow
def test_bursts_are_measured_and_not_averaged():
    channel = make_channel("faulty", cell=BSC, burst=0.02, burst_length=6)
    found = design(channel, 20, bits=64, bler=1e-3)
    stop = bl.Stop(frames=50_000)
    fresh = bl.simulate(found.code, channel, found.decoder, seed=9, stop=stop, workers=1)
    assert found.met and fresh.bler_low < 1e-3


@slow
def test_a_mapped_ldpc_code_wins_on_soft_reads(tmp_path):
    channel = make_channel("levels", means=[0, 1, 2, 3], sigmas=0.2)
    found = design(channel, 15, alphabet=4, bits=256, bler=1e-3, lifting=4, out=tmp_path)
    assert found.met and "ldpc" in str(found.code.binary).lower()
    assert bl.make_code("matrix", path=tmp_path / "binary.qc").checks == found.code.binary.checks


@slow
def test_where_a_barrier_code_is_far_better_no_textbook_code_is_built():
    found = design(make_channel("barrier", p=1e-5, q=0.023714), 8, bits=1000, bler=1e-2)
    assert found.barrier.kept and found.textbook.code.n > found.code.n
    assert found.textbook.bler_high is None and "checks" not in vars(found.textbook.code)


@slow
def test_without_textbook_codes_the_same_folder_gives_the_barrier_code(tmp_path):
    goal = {"bits": 512, "bler": 1e-2, "lifting": 4, "out": tmp_path}
    first, second = design(BSC, **goal), design(BSC, 6, **goal, textbook=False)
    assert first.textbook.kept and first.code.n < second.code.n
    assert second.code.indicator_code.circulant_size == 4 and second.out == tmp_path / "winner-2"
