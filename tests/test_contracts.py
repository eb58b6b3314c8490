"""Every plugin of ours keeps its contract, and wrong plugins are caught."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import barrierlab as bl
from barrierlab import make_channel, make_code, make_decoder, testing
from barrierlab.core import registry

HAMMING = make_code("hamming", m=3)
HAMMING_3 = make_code("hamming", m=3, field=3)
LDPC = make_code("ldpc", n=48)
BCH = make_code("bch", n=15, k=7)
MULLER = make_code("reed_muller", r=2, m=5)
POLAR = make_code("polar", n=60, k=26, crc=4)
SMALL = make_code("composite", indicator=HAMMING, residual=HAMMING)
PER_WEIGHT = make_code("per_weight", indicator=HAMMING, residual=HAMMING)
SPARSE = make_code("composite", indicator=make_code("ldpc", n=48, k=32), residual=LDPC)
SPARSE_5 = replace(SPARSE, alphabet=5, residual=make_code("ldpc", n=48))
AWGN, BSC = make_channel("awgn"), make_channel("bsc", p=0.08)
BEC, BARRIER = make_channel("bec", epsilon=0.35), make_channel("barrier", p=0.03, q=0.12)

# For each plugin, its cases: options, and then the other arguments of its check.
CASES = {
    "channels": {
        "awgn": [({}, LDPC), ({"ebn0_db": 8}, HAMMING)],
        "barrier": [({"p": 0.05, "q": 0.2}, SPARSE), ({}, SPARSE_5)],
        # Its likelihoods are exact only if a word's mix of non-zero symbols ignores its weight.
        "barrier_count": [({"up": 3}, replace(SPARSE, residual=make_code("parity", n=48)))],
        "bec": [({}, HAMMING_3)],
        "bsc": [({}, LDPC), ({"p": 0.3}, HAMMING_3)],
        "faulty": [
            ({"cell": make_channel("barrier", p=0.01, q=0.05), "stuck": 0.02}, SPARSE),
            ({"cell": AWGN, "burst": 0.2, "burst_length": 4, "known": True}, LDPC),
        ],
        "levels": [
            ({"spread": 1.5}, SPARSE),
            ({"spread": 1.5, "reads": [-0.5, 0.5]}, SPARSE),
            ({"means": [1, -1], "sigmas": 0.8, "reads": [-0.3, 0.3]}, LDPC),
        ],
        "measured": [
            ({"entries": [[90, 6, 4], [3, 95, 2], [5, 0, 95]]}, SPARSE),
            ({"entries": [[0.7, 0.2, 0.1], [0.05, 0.15, 0.8]]}, LDPC),
        ],
    },
    "constituent_codes": {
        "bch": [({},), ({"n": 16, "k": 7},), ({"n": 63, "k": 45, "length": 30},)],
        "cycle": [({},)],
        "gallager": [({"n": 24},)],
        "gldpc": [({},)],
        "hamming": [({},), ({"extended": True},), ({"field": 4, "m": 2},)],
        "ira": [({"n": 24},), ({},)],
        "ldpc": [({"n": 24},), ({"n": 12, "field": 4},), ({},)],
        "matrix": [({"entries": [[1, 1, 0, 1], [0, 1, 1, 1], [1, 0, 1, 0]]},)],
        "parity": [({},), ({"field": 3},)],
        "per_field": [({"first": HAMMING, "second": make_code("parity")},)],
        "polar": [({"n": 16, "k": 8},), ({"n": 27, "k": 9, "crc": 4},), ({"design_channel": BSC},)],
        "reed_muller": [({},), ({"r": 2, "m": 5},), ({"m": 2, "field": 3},)],
        "reed_solomon": [({"n": 7, "k": 3},), ({"n": 12, "k": 8},)],
        "repetition": [({},), ({"field": 5},)],
    },
    "barrier_codes": {
        "composite": [
            ({"indicator": HAMMING, "residual": HAMMING},),
            ({"indicator": HAMMING, "residual": make_code("parity"), "alphabet": 4},),
            ({"indicator": SPARSE.indicator, "residual": LDPC, "shaped": True},),
        ],
        "guaranteed": [({},), ({"n": 8, "down": 1, "up": 0},)],
        "mapped": [
            ({"binary": BCH},),
            ({"binary": LDPC, "alphabet": 4, "labels": [1, 0, 3, 2]},),
            ({"binary": BCH, "alphabet": 6},),
        ],
        "per_weight": [({"indicator": HAMMING, "residual": HAMMING},)],
        "zero_free": [({"residual": HAMMING},)],
    },
    "decoders": {
        "algebraic": [({}, BCH, BSC), ({}, make_code("reed_solomon"), BEC)],
        "bounded_distance": [({}, SMALL, BARRIER)],
        "bp": [
            ({}, LDPC, AWGN),
            ({"rule": "min_sum", "schedule": "layered"}, LDPC, BSC),
            ({}, SPARSE_5.residual, BSC),
        ],
        "gaussian": [({}, LDPC, BEC), ({}, HAMMING_3, BSC)],
        "gmd": [({}, SPARSE, BARRIER), ({}, SMALL, BARRIER)],
        "joint": [
            ({}, SPARSE, BARRIER),
            ({"schedule": "adaptive", "jitter": 0.1}, SPARSE, BARRIER),
        ],
        "joint_elimination": [({}, SPARSE, BARRIER), ({}, SMALL, BARRIER)],
        "joint_min_sum": [({}, SPARSE, BARRIER)],
        "joint_osd": [({}, SPARSE, BARRIER)],
        "joint_spa": [({}, SPARSE, BARRIER), ({}, SPARSE_5, BARRIER)],
        "list": [({"size": 4}, SPARSE, BARRIER), ({"size": 4}, PER_WEIGHT, BARRIER)],
        "local": [({}, make_code("gldpc"), make_channel("bsc", p=0.03))],
        "map": [({}, SMALL, BARRIER), ({}, BCH, AWGN)],
        "osd": [({}, LDPC, AWGN), ({}, BCH, BSC)],
        "peeling": [({}, LDPC, BEC), ({}, HAMMING_3, BSC)],
        "read_retry": [({"inner": make_decoder("bp")}, LDPC, AWGN)],
        "reed": [({}, MULLER, BSC)],
        "rpa": [({}, MULLER, BSC), ({"soft": True, "size": 2}, MULLER, AWGN)],
        "scl": [({}, POLAR, AWGN), ({"size": 1}, POLAR, BEC), ({}, POLAR.shortened(50), BSC)],
        "syndrome": [({}, BCH, BSC), ({}, HAMMING_3, BEC)],
        "two_step": [({}, SPARSE, BARRIER), ({}, PER_WEIGHT, BARRIER)],
        "viterbi": [({}, BCH, AWGN), ({"bitwise": True}, HAMMING_3, BSC)],
    },
}
CHECKS = {
    "channels": (make_channel, testing.check_channel),
    "constituent_codes": (make_code, testing.check_constituent_code),
    "barrier_codes": (make_code, testing.check_barrier_code),
    "decoders": (make_decoder, testing.check_decoder),
}
OURS = [
    (kind, name)
    for kind in registry.KINDS
    for name, entry in registry.entries(kind).items()
    if "barrierlab" in entry.packages
]


@pytest.mark.parametrize(("kind", "name"), OURS)
def test_every_plugin_of_ours_keeps_its_contract(kind, name):
    assert CASES[kind].get(name), f"add a case for {name}"
    make, check = CHECKS[kind]
    for options, *others in CASES[kind][name]:
        plugin = make(name, **options)
        check(plugin.over_alphabet(6) if name == "per_field" else plugin, *others)


def test_every_case_is_of_an_installed_plugin():
    assert {(kind, name) for kind in CASES for name in CASES[kind]} == set(OURS)


@dataclass(frozen=True, kw_only=True)
class FaultyDecoder(bl.Decoder):
    """Accepts the words that arrive as codewords.

    Attributes:
        fault: What it does wrong.
    """

    fault: str = ""

    def build(self, code):
        memory, calls = np.zeros((100, code.n), np.int16), []

        def decode(received):
            words, success = received.symbols.copy(), code.contains(received.symbols)
            calls.append(None)
            match self.fault:
                case "boasts":
                    success[:] = True
                case "gives up":
                    success[:] = False
                case "shape":
                    words = words[:, 1:]
                case "writes":
                    received.symbols[:] = 0
                case "writes by force":
                    received.symbols.base[:] = 0
                case "unseeded":
                    words[~success] = np.random.default_rng().integers(
                        2, size=words[~success].shape
                    )
                case "remembers":
                    words[~success] = len(calls) % 2
                case "neighbours":
                    words[~success] = words[0]
                case "reuses":
                    memory[: len(words)] = words
                    words = memory[: len(words)]
            posteriors = np.full((*words.shape, 2), 0.4 if self.fault == "posteriors" else 0.5)
            return bl.Decoded(words=words, success=success, posteriors=posteriors)

        return decode

    def build_soft(self, code):
        return self.build(code)

    def build_list(self, code, size):
        def candidates(received):
            valid = code.contains(received.symbols) | (self.fault == "lists")
            words = received.symbols[:, None].repeat(size, 1)
            return bl.Candidates(words=words, valid=valid[:, None].repeat(size, 1))

        return candidates

    def build_trace(self, code):
        def trace(received):
            if self.fault == "no steps":
                return
            if self.fault == "trace of neighbours":
                yield received.symbols[:1].repeat(len(received), axis=0)
            yield received.symbols * (self.fault != "trace")

        return trace


@dataclass(frozen=True, kw_only=True)
class FaultyChannel(bl.Channel):
    """BPSK with noise of variance 1.

    Attributes:
        fault: What it does wrong.
    """

    fault: str = ""
    real_outputs = True

    @property
    def erases_only(self):
        return self.fault == "erases"

    def corrupt(self, words, code, rng):
        rng = np.random.default_rng() if self.fault == "unseeded" else rng
        return (1 - 2 * words + rng.normal(size=words.shape)).astype(np.float32)

    def interpret(self, outputs, code):
        if self.fault == "writes":
            outputs *= 2
        if self.fault == "neighbours":
            outputs = outputs - outputs.mean()
        scale = {"scale": 1.8, "sign": -2, "certain": np.inf}.get(self.fault, 2)
        return bl.Received(llrs=scale * outputs)

    def transition_matrix(self, code):
        return {"matrix": [[0.9, 0.1], [0.1, 0.9]], "rows": [[1, 1], [1, 1]]}.get(self.fault)


@dataclass(frozen=True, kw_only=True)
class FaultyCode(bl.ConstituentCode):
    """The Hamming (7, 4, 3) code.

    Attributes:
        fault: What it does wrong.
        k: The dimension.
    """

    fault: str = ""
    k: int = 4

    def build(self):
        matrix = HAMMING.checks.toarray()
        if self.fault == "unseeded":
            return np.random.default_rng().permutation(np.tile(matrix, (20, 1)))
        return matrix

    def known_distance(self):
        return bl.Distance({"far": 4, "near": 2}.get(self.fault, 3), exact=True)

    def recover(self, words):
        return super().recover(words)[:, :: -1 if self.fault == "recover" else 1]

    def draw(self, frames, rng):
        words = super().draw(frames, rng)
        words[::10] *= self.fault != "biased"
        return words.astype(np.int64 if self.fault == "type" else np.int16)

    def contains(self, words):
        return np.min(words, axis=1) >= 0 if self.fault == "lax" else super().contains(words)

    @property
    def usual_decoder(self):
        return "joint" if self.fault == "decoder" else "bp"


@dataclass(frozen=True, kw_only=True)
class FaultyBarrierCode(bl.BarrierCode):
    """Two Hamming codes.

    Attributes:
        fault: What it does wrong.
    """

    fault: str = ""
    indicator_code = residual_code = HAMMING

    @property
    def bits_per_word(self):
        return 8 if self.fault == "rate" else super().bits_per_word

    def log_prior(self, words):
        if self.fault == "flat":
            return np.full(len(words), -self.bits_per_word * np.log(2))
        return super().log_prior(words)

    def contains_residual(self, supports, residual_words):
        return super().contains_residual(supports, residual_words) | (self.fault == "lax")

    def encode_residual(self, supports, messages):
        found = super().encode_residual(supports, messages)
        return found._replace(words=found.words * (self.fault != "forgets"))


def check(plugin):
    if isinstance(plugin, bl.Decoder):
        testing.check_decoder(plugin, HAMMING, BSC)
    elif isinstance(plugin, bl.Channel):
        testing.check_channel(plugin, LDPC)
    elif isinstance(plugin, bl.BarrierCode):
        testing.check_barrier_code(plugin)
    else:
        testing.check_constituent_code(plugin)


BREACHES = {
    FaultyDecoder: {
        "boasts": "success for a word that is not a codeword",
        "gives up": "arrived with certainty",
        "shape": "words of shape",
        "writes": "wrote into its input",
        "writes by force": "wrote into its input",
        "unseeded": "prepared a second time",
        "remembers": "called a second time",
        "neighbours": "an answer that depends on the rest",
        "reuses": "overwrote an earlier answer",
        "posteriors": "do not add up to 1",
        "lists": "listed a word that is not a codeword",
        "no steps": "a trace with no step",
        "trace": "a trace that does not end in its answer",
        "trace of neighbours": "a trace that depends on the rest",
    },
    FaultyChannel: {
        "unseeded": "randomness other than",
        "writes": "wrote into its input",
        "neighbours": "likelihoods that depend on the rest",
        "scale": "do not match its noise",
        "sign": "do not match its noise",
        "certain": "a likelihood of 0",
        "erases": "changed a symbol",
        "matrix": "transition matrix that does not match",
        "rows": "not a probability distribution",
    },
    FaultyCode: {
        "unseeded": "other matrices from the same options",
        "far": "claims distance 4",
        "near": "claims distance 2",
        "recover": "did not recover",
        "biased": "other probabilities than `log_prior`",
        "type": "int64 words",
        "lax": "`contains` that disagrees",
        "decoder": "joint does not suit",
    },
    FaultyBarrierCode: {
        "rate": "claims 8 bits per word",
        "flat": "prior that adds up to",
        "lax": "`contains` that disagrees",
        "forgets": "did not recover|one word from two messages",
    },
}


@pytest.mark.parametrize("plugin", BREACHES)
def test_a_plugin_passes_until_it_is_given_a_fault(plugin):
    check(plugin())
    for fault, message in BREACHES[plugin].items():
        with pytest.raises(AssertionError, match=f"{plugin.__name__} .*({message})"):
            check(plugin(fault=fault))


class Undecorated(FaultyDecoder):
    """Its option is only a class attribute."""

    depth: int = 1


@dataclass(frozen=True, kw_only=True)
class Undescribed(FaultyDecoder):
    """Says nothing of its option."""

    depth: int = 1


@dataclass(frozen=True, kw_only=True)
class Silent(FaultyDecoder):
    pass


def test_a_wrong_declaration_is_caught():
    class Local(FaultyDecoder):
        """No other process can find this class."""

    for plugin, message in [
        (Undecorated(), "needs the decorator"),
        (Undescribed(), "does not describe `depth`"),
        (Silent(), "has no docstring"),
        (Local(), "cannot be pickled"),
        (FaultyCode(k=3), "claims k=3, but its matrix gives 4"),
    ]:
        with pytest.raises(AssertionError, match=message):
            check(plugin)


def test_a_check_that_would_prove_nothing_is_refused():
    with pytest.raises(ValueError, match="noisier"):
        testing.check_decoder(FaultyDecoder(), HAMMING, make_channel("bsc", p=0))
    with pytest.raises(TypeError, match="takes an instance"):
        testing.check_decoder(FaultyDecoder, HAMMING, BSC)
