"""Each decoder beside its counterpart in komm, ldpc or galois: the same frames, on one core.

Only decoding is timed, after a first call that compiles. Our time includes turning the channel's
outputs into a decoder's input; a peer gets its input ready-made, and its output is converted
after the clock stops. Run `python benchmarks/counterparts.py [komm|ldpc|galois ...]`.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import barrierlab as bl

ROUNDS, LEAST_SECONDS = 5, 0.2


@dataclass(frozen=True)
class Peer:
    """A peer's decoder, with what adapts our received batch to it and its answer to our words."""

    name: str
    decode: Callable[[Any], Any]
    given: Callable[[bl.Received], Any]
    words: Callable[[Any], Any] = np.asarray


@dataclass(frozen=True)
class Pair:
    """One row of the table. With `identical`, the two sides must return the same words."""

    label: str
    code: bl.Code
    channel: bl.Channel
    decoder: bl.Decoder
    peer: Peer
    frames: int
    posteriors: bool = False
    identical: bool = False


def _symbols(received: bl.Received) -> np.ndarray:
    return received.symbols.astype(np.int64)


def _llrs(received: bl.Received) -> np.ndarray:
    return received.llrs.astype(np.float64)


def _bsc(p: float) -> bl.Channel:
    return bl.make_channel("bsc", p=p)


def _awgn(ebn0_db: float) -> bl.Channel:
    return bl.make_channel("awgn", ebn0_db=ebn0_db)


def komm_pairs() -> Iterator[Pair]:
    """komm writes polynomials lowest coefficient first, symbols as bits, and an erasure as 2."""
    import komm

    def ours(theirs: Any) -> bl.Code:
        return bl.make_code("matrix", entries=theirs.generator_matrix, is_generator=True)

    def peer(decoder: Any, given: Any, words: Any = np.asarray, *, message: bool = False) -> Peer:
        decode = decoder.decode if message else decoder.decode_to_codeword
        return Peer(f"komm {type(decoder).__name__}", decode, given, words)

    make = bl.make_decoder
    code = bl.make_code("bch", n=255, k=223)
    decoder = komm.BerlekampDecoder(komm.BCHCode(8, 9))
    other = peer(decoder, lambda r: _symbols(r)[:, ::-1].copy(), lambda w: w[:, ::-1])
    yield Pair("algebraic, BCH(255,223)", code, _bsc(0.01), make("algebraic"), other, 1000)

    code, bits = bl.make_code("reed_solomon", n=255, k=223), np.arange(8)
    other = peer(
        komm.BerlekampDecoder(komm.ReedSolomonCode(8, 33)),
        lambda r: (_symbols(r)[:, ::-1, None] >> bits & 1).reshape(len(r), -1),
        lambda w: (w.reshape(len(w), -1, 8) @ 2**bits)[:, ::-1],
    )
    yield Pair("algebraic, RS(255,223)", code, _bsc(0.05), make("algebraic"), other, 200)

    code, theirs = bl.make_code("reed_muller", r=2, m=7), komm.ReedMullerCode(2, 7)
    other = peer(komm.ReedDecoder(theirs), _symbols, theirs.encode, message=True)
    yield Pair("reed, RM(2,7)", code, _bsc(0.1), make("reed"), other, 5000)

    golay = komm.GolayCode()
    other = peer(komm.SyndromeTableDecoder(golay), _symbols)
    yield Pair("syndrome, Golay", ours(golay), _bsc(0.05), make("syndrome"), other, 20000)
    other = peer(komm.ExhaustiveCodewordDecoder(golay, "soft"), _llrs)
    yield Pair("map, Golay", ours(golay), _awgn(2), make("map"), other, 2000)
    other = peer(komm.ExhaustiveBitwiseDecoder(golay, "soft"), _llrs, lambda llrs: llrs < 0)
    label = "map with posteriors, Golay"
    yield Pair(label, ours(golay), _awgn(2), make("map"), other, 150, posteriors=True)

    code = bl.make_code("parity", n=32)
    other = peer(komm.WagnerDecoder(komm.SingleParityCheckCode(32)), _llrs)
    yield Pair("osd order=0, parity (32,31)", code, _awgn(5), make("osd", order=0), other, 20000)

    trellis = komm.ConvolutionalCode([[0o133, 0o171]])
    theirs = komm.TerminatedConvolutionalCode(trellis, 58, "zero-termination")
    other = peer(komm.ViterbiDecoder(theirs, "soft"), _llrs, theirs.encode, message=True)
    yield Pair("viterbi, 64 states, n=128", ours(theirs), _awgn(2), make("viterbi"), other, 2000)
    other = peer(komm.BCJRDecoder(theirs, "hard"), _llrs, theirs.encode, message=True)
    bitwise = make("viterbi", bitwise=True)
    yield Pair("viterbi bitwise, the same", ours(theirs), _awgn(2), bitwise, other, 500)

    code = bl.make_code("ldpc", n=256, k=128)
    theirs = komm.BlockCode(check_matrix=code.checks.toarray().astype(np.int64))
    for name, kind, epsilon in [
        ("peeling", komm.PeelingDecoder, 0.38),
        ("gaussian", komm.GaussianEliminationDecoder, 0.45),
    ]:
        other = peer(kind(theirs), lambda r: _symbols(r) % 3)
        channel = bl.make_channel("bec", epsilon=epsilon)
        yield Pair(f"{name}, LDPC (256,128)", code, channel, make(name), other, 150)


def _syndrome_peer(
    decoder: Any,
    matrix: np.ndarray,
    bits: Callable[[bl.Received], np.ndarray],
    flips: Callable[[bl.Received], np.ndarray] | None = None,
    words: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Peer:
    """ldpc decodes one syndrome a call. It is told `flips` only if they vary between frames."""

    def given(received: bl.Received) -> tuple[Any, ...]:
        hard = bits(received).astype(np.uint8)
        return hard, (hard @ matrix.T % 2).astype(np.uint8), flips and flips(received)

    def decode(batch: tuple[Any, ...]) -> np.ndarray:
        hard, syndromes, probabilities = batch
        errors = np.empty_like(hard)
        for frame, syndrome in enumerate(syndromes):
            if flips:
                decoder.update_channel_probs(probabilities[frame])
            errors[frame] = decoder.decode(syndrome)
        return hard ^ errors

    return Peer(f"ldpc {type(decoder).__name__}", decode, given, words)


def ldpc_pairs() -> Iterator[Pair]:
    """The binary symmetric channel spares ldpc a call for each frame's probabilities."""
    import ldpc

    make = bl.make_decoder
    code, crossover = bl.make_code("ldpc", n=576, k=288), 0.06
    matrix = code.checks.toarray().astype(np.uint8)
    for rule, method, scale in [("sum_product", "product_sum", 1.0), ("min_sum", "ms", 0.75)]:
        for schedule, theirs in [("flooding", "parallel"), ("layered", "serial")]:
            options = {"bp_method": method, "ms_scaling_factor": scale, "schedule": theirs}
            decoder = ldpc.BpDecoder(matrix, error_rate=crossover, max_iter=30, **options)
            ours = make("bp", rule=rule, schedule=schedule, scale=scale, iterations=30)
            other = _syndrome_peer(decoder, matrix, _symbols)
            yield Pair(f"bp {rule} {schedule}, n=576", code, _bsc(crossover), ours, other, 500)

    # One round of min-sum, scaled to nothing, leaves ldpc's OSD with the channel's own ranking.
    code = bl.make_code("bch", n=127, k=64)
    matrix = code.checks.toarray().astype(np.uint8)
    options = {"bp_method": "ms", "ms_scaling_factor": 1e-9, "osd_method": "osd_cs"}
    decoder = ldpc.BpOsdDecoder(matrix, error_rate=0.1, max_iter=1, osd_order=1, **options)
    other = _syndrome_peer(decoder, matrix, _symbols, lambda r: 1 / (1 + np.exp(abs(_llrs(r)))))
    yield Pair("osd order=1, BCH(127,64)", code, _awgn(2.5), make("osd", order=1), other, 300)

    # For Q=3, [c=1] and [c=2] form one binary code.
    indicator, residual = bl.make_code("ldpc", n=192, k=153), bl.make_code("ldpc", n=192, k=96)
    code = bl.make_code("composite", indicator=indicator, residual=residual)
    top, bottom = indicator.checks.toarray(), residual.checks.toarray()
    matrix = np.block([[top, top], [0 * bottom, bottom]]).astype(np.uint8)
    p, q = 1e-5, 0.08
    fell, rose, never = p / (2 * p + 2 * (1 - q)), q / (q + 1 - p), 1e-12
    chances = np.array([[fell, rose, never], [fell, never, rose]])
    settings: dict[str, Any] = {"error_rate": 0.1, "max_iter": 30, "bp_method": "product_sum"}
    for name, decoder in [
        ("joint_spa", ldpc.BpDecoder(matrix, **settings)),
        ("joint_osd", ldpc.BpOsdDecoder(matrix, osd_method="osd_cs", osd_order=10, **settings)),
    ]:
        other = _syndrome_peer(
            decoder,
            matrix,
            lambda r: np.hstack([r.symbols == 1, r.symbols == 2]),
            lambda r: np.hstack(list(chances[:, r.symbols])),
            lambda both: both[:, :192] + 2 * both[:, 192:],
        )
        channel = bl.make_channel("barrier", p=p, q=q)
        yield Pair(f"{name}, n=192, q={q}", code, channel, make(name), other, 1000)


def galois_pairs() -> Iterator[Pair]:
    """galois compiles by default, with look-up tables for GF(256)."""
    import galois

    for label, name, kind, p, frames in [
        ("BCH", "bch", galois.BCH, 0.01, 2000),
        ("RS", "reed_solomon", galois.ReedSolomon, 0.05, 500),
    ]:
        code = bl.make_code(name, n=255, k=223)
        theirs = kind(255, 223)

        def decode(words: Any, theirs: Any = theirs) -> Any:
            return theirs.decode(words, output="codeword")

        def given(received: bl.Received, field: Any = theirs.field) -> Any:
            return field(received.symbols)

        other, decoder = (
            Peer(f"galois {kind.__name__}", decode, given),
            bl.make_decoder("algebraic"),
        )
        label = f"algebraic, {label}(255,223)"
        yield Pair(label, code, _bsc(p), decoder, other, frames, identical=True)


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the CPU seconds that a call takes."""
    calls, start = 0, time.process_time()
    while (spent := time.process_time() - start) < LEAST_SECONDS:
        result, calls = call(), calls + 1
    return result, spent / calls


def measure(pair: Pair) -> str:
    """The pair's row of the table."""
    rng, link, peer = np.random.default_rng(1), pair.channel.prepare(pair.code), pair.peer
    sent = pair.code.draw(pair.frames, rng)
    outputs = link.corrupt(sent, rng)
    received = link.receive(outputs)
    decode = pair.decoder.prepare(pair.code, posteriors=pair.posteriors)
    decode(received)
    peer.decode(peer.given(received[:20]))
    given = peer.given(received)
    seconds = []
    # In turns, so that both sides meet the same load.
    for _ in range(ROUNDS):
        decoded, ours = _timed(lambda: decode(link.receive(outputs)))
        answer, theirs = _timed(lambda: peer.decode(given))
        seconds.append((ours, theirs))
    ours, theirs = np.median(seconds, axis=0)
    ratio = np.median([b / a for a, b in seconds])
    words = decoded.words if decoded.posteriors is None else decoded.posteriors.argmax(axis=2)
    their_words = peer.words(answer)
    if pair.identical and (differing := (words != their_words).any(axis=1).sum()):
        raise SystemExit(f"{pair.label}: {differing} words differ from those of {peer.name}")
    rates = [(each != sent).any(axis=1).mean() for each in (words, their_words)]
    return (
        f"| {pair.label} | {peer.name} | {pair.frames:,} | {pair.frames / ours:,.0f} | "
        f"{pair.frames / theirs:,.0f} | {ratio:,.1f} | {rates[0]:.4f} | {rates[1]:.4f} |"
    )


PEERS = {"komm": komm_pairs, "ldpc": ldpc_pairs, "galois": galois_pairs}


def main(*peers: str) -> None:
    """Print the table in Markdown, for the named peers or for all."""
    if unknown := set(peers) - set(PEERS):
        raise SystemExit(f"{unknown.pop()} is no peer; use {', '.join(PEERS)}")
    print("| Decoder | Counterpart | Frames | Ours /s | Theirs /s | Ratio | Our BLER | Theirs |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    with threadpool_limits(1):
        for name in peers or PEERS:
            for pair in PEERS[name]():
                print(measure(pair), flush=True)
    numba.set_num_threads(threads)


if __name__ == "__main__":
    main(*sys.argv[1:])
