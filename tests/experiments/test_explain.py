"""`explain`, on failures whose causes and shares are known."""

import ast
import itertools
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl

LDPC, HAMMING = bl.make_code("ldpc", n=96), bl.make_code("hamming", m=3)
CLEAN = bl.make_channel("bsc", p=0)
FEW = {"stop": bl.Stop(frames=8), "workers": 1}
MATRIX = LDPC.checks.toarray()


def near_codeword():
    """Three positions of which each two share a check: a (3, 3) trapping set."""
    shared = MATRIX.T.astype(int) @ MATRIX
    triples = itertools.combinations(range(LDPC.n), 3)
    return next(
        t
        for t in triples
        if all(shared[pair] for pair in itertools.combinations(t, 2))
        and MATRIX[:, t].sum(axis=1).max() == 2
    )


TRAP = near_codeword()
CODEWORD = tuple(np.flatnonzero(LDPC.encode(np.eye(1, LDPC.k, dtype=int))[0]).tolist())


@dataclass(frozen=True, kw_only=True)
class Untraced(bl.Decoder):
    """Makes these errors in turn, until `right_from`. 1000 + j is a residual error at j."""

    patterns: str = "[()]"
    iterations: int = 12
    right_from: int = 10**6

    def steps(self, received):
        patterns = itertools.cycle(ast.literal_eval(self.patterns))
        for number in range(1, self.iterations + 1):
            words = received.symbols.copy()
            for at in next(patterns) if number < self.right_from else ():
                symbols = words[:, at % 1000]
                other = (
                    (3 - symbols) % 3 if at >= 1000 else (symbols == 0) * (received.alphabet - 1)
                )
                words[:, at % 1000] = other
            yield words

    def build(self, code):
        def decode(received):
            *_, words = self.steps(received)
            is_claimed = code.contains(words) & (self.patterns != "[()]")
            counts = np.full(len(words), self.iterations)
            return bl.Decoded(words=words, success=is_claimed, iterations=counts)

        return decode


@dataclass(frozen=True, kw_only=True)
class Traced(Untraced):
    """The same, with a trace."""

    def build_trace(self, code):
        return self.steps


WANDERING = [tuple(range(at, at + 40)) for at in range(12)]


@pytest.mark.parametrize(
    ("decoder", "cause", "positions"),
    [
        (Untraced(), "false_alarm", ()),
        (Untraced(patterns=repr([CODEWORD])), "worse_codeword", CODEWORD),
        (Untraced(patterns=repr([TRAP])), "trapping_set", TRAP),
        (Traced(patterns=repr([TRAP])), "trapping_set", TRAP),
        (Traced(patterns=repr([TRAP]), right_from=50), "too_few_iterations", TRAP),
        (Traced(patterns=repr([TRAP, tuple(range(50, 60))])), "oscillation", TRAP),
        (Traced(patterns=repr(WANDERING)), "no_convergence", ()),
        (Untraced(patterns=repr(WANDERING)), "unexplained", ()),
    ],
)
def test_a_planted_cause_is_named(decoder, cause, positions):
    (point,) = bl.explain(bl.simulate(LDPC, CLEAN, decoder, **FEW)).points
    assert {name: each.share for name, each in point.causes.items()} == {cause: 1}
    assert point.frames[0].positions == positions
    if positions == TRAP:
        odd = tuple(np.flatnonzero(MATRIX[:, TRAP].sum(axis=1) % 2))
        assert (str(point.sets[0].shape), point.sets[0].checks) == ("(3, 3) trapping set", odd)


def test_equal_columns_are_a_stopping_set():
    code = bl.make_code("matrix", entries=[[1, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]])
    result = bl.simulate(code, bl.make_channel("bec", epsilon=0.3), workers=1)
    (point,) = bl.explain(result).points
    assert list(point.causes) == ["stopping_set"]
    assert {each.positions for each in point.sets} <= {
        (0, 1),
        (0, 2, 3, 4),
        (1, 2, 3, 4),
        (0, 1, 2, 3, 4),
    }
    share = 0.3**2 * (1 - 0.3**3) / (0.3**2 + 2 * 0.7 * 0.3**4)
    found = point.equal_columns["code", (0, 1)]
    assert found.low < share < found.high


@pytest.mark.parametrize(
    ("patterns", "cause", "layer"),
    [
        ([CODEWORD], "indicator_codeword", "indicator"),
        (
            [tuple(range(1000, 1090))] * 11 + [(*range(1000, 1090), 95)],
            "no_convergence",
            "residual",
        ),
        ([(95,)] * 11 + [(*range(1000, 1090), 95)], "trapping_set", "indicator"),
    ],
)
def test_the_layer_that_failed_first_is_named(patterns, cause, layer):
    code = bl.make_code("composite", indicator=LDPC, residual=bl.make_code("ldpc", n=96, seed=1))
    channel, decoder = bl.make_channel("barrier", p=0, q=0), Traced(patterns=repr(patterns))
    (point,) = bl.explain(bl.simulate(code, channel, decoder, **FEW)).points
    assert (list(point.causes), list(point.layers)) == ([cause], [layer])


@dataclass(frozen=True, kw_only=True)
class Blind(bl.Decoder):
    """Corrects a single error of a Hamming code, but gives up on that of position 0."""

    def build(self, code):
        decode = bl.make_decoder("syndrome").prepare(code)

        def blind(received):
            words = decode(received).words.copy()
            words[:, 0] = received.symbols[:, 0]
            return bl.Decoded(words=words, success=code.contains(words))

        return blind


@pytest.mark.parametrize(
    ("sampler", "p"),
    [("plain", 0.05), ("stratified", 0.003), ("stratified", 0.016), ("rare", 0.003)],
)
def test_shares_are_of_the_true_channel_under_every_sampler(sampler, p):
    errors, checks = np.array(list(itertools.product((0, 1), repeat=7))), HAMMING.checks.toarray()
    chances = p ** errors.sum(axis=1) * (1 - p) ** (7 - errors.sum(axis=1))
    given_up = (errors @ checks.T % 2 == checks[:, 0]).all(axis=1)
    wrong = chances[~given_up & (errors.sum(axis=1) > 1)].sum()
    share = wrong / (wrong + chances[given_up].sum())
    stop = bl.Stop(errors=None, precision=0.05)
    channel = bl.make_channel("bsc", p=p)
    result = bl.simulate(HAMMING, channel, Blind(), sampler=sampler, stop=stop, workers=1)
    (point,) = bl.explain(result, failures=4000).points
    assert set(point.causes) == {"map_error", "gave_up"}
    found = point.causes["map_error"]
    assert found.low < share < found.high < 2 * share


def test_the_floor_of_the_authors_code_is_its_two_equal_indicator_columns(authors_code):
    channel, decoder = bl.make_channel("barrier", p=1e-5, q=0.003), bl.make_decoder("joint_spa")
    result = bl.simulate(authors_code(192), channel, decoder, stop=bl.Stop(errors=20), workers=1)
    found = bl.explain(result)
    assert found.points[0].sets[0].positions == (64, 167)
    assert "64 167 indicator" in " ".join(found.report().partition("equal_columns")[2].split())


def test_the_command_writes_tables_and_pictures_and_refuses_what_it_cannot_do(shell):
    run = "run code=ldpc code.n=96 channel=bsc channel.p=0.06 stop.errors=20 workers=1"
    shell.ok(f"{run} tracking.enabled=false out=a")
    assert "wrong_positions" in shell.ok("explain a show=2")
    causes = shell.rows("a/explain", "causes.csv")
    assert sum(float(row["share"]) for row in causes) == pytest.approx(1.0)
    assert sum(int(row["frames"]) for row in causes) == int(shell.rows("a")[0]["block_errors"])
    assert {file.name for file in Path("a/explain").glob("*.png")} == {"sets-0.png", "trace-0.png"}
    assert "use 0" in shell.refused("explain a point=3")
    assert "is no failure" in shell.refused("explain a frame=999")
    assert "name one folder" in shell.refused("explain")


def test_a_result_can_be_pickled_though_its_decoder_cannot():
    @dataclass(frozen=True, kw_only=True)
    class Local(Untraced):
        pass

    result = bl.simulate(HAMMING, CLEAN, Local(), **FEW)
    assert pickle.loads(pickle.dumps(result)).block_errors == 8
