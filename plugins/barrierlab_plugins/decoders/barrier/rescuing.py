"""A step for frames that min-sum leaves in a small trapping set."""

from dataclasses import replace

import numpy as np

from barrierlab import Code, ConstituentCode, Decode, Decoded, Received, make_decoder

# Checks this weak let no set of wrong bits reinforce itself, so its bits stay the least reliable.
_SCALE, _ITERATIONS = 0.45, 10
# A search takes as long as many passes. With more unsatisfied checks it would seldom succeed, and a
# word that needs more flips is seldom the one sent.
_MOST_UNSATISFIED, _MOST_FLIPS = 36, 32
_CANDIDATES = 8


def with_ordered_statistics(decode: Decode, code: Code) -> Decode:
    """Where `decode` fails, and weak min-sum nearly finds a codeword, search around that."""
    assert isinstance(code, ConstituentCode)
    options = {"rule": "min_sum", "schedule": "layered", "scale": _SCALE}
    weak = make_decoder("bp", iterations=_ITERATIONS, **options)
    decide, weigh = weak.prepare(code), weak.prepare(code, posteriors=True)
    search = make_decoder("osd", order=1).prepare_list(code, _CANDIDATES)
    checks = code.checks.adjacency

    def rescued(received: Received) -> Decoded:
        first = decode(received)
        lost = np.flatnonzero(~first.success)
        guesses = decide(received[lost]).words.clip(0)
        is_near = (checks @ guesses.T % 2).sum(axis=0) <= _MOST_UNSATISFIED
        near, guesses = lost[is_near], guesses[is_near]
        searches = np.zeros(len(received), np.int64)
        if len(near):
            posteriors = weigh(received[near]).posteriors
            assert posteriors is not None
            logs = np.log(posteriors.clip(1e-30))
            found = search(Received(llrs=logs[..., 0] - logs[..., 1]))
            costs = np.einsum("fcn,fn->fc", found.words, received[near].llrs)
            best = found.words[np.arange(len(near)), np.where(found.valid, costs, np.inf).argmin(1)]
            is_close = found.valid[:, 0] & ((best != guesses).sum(axis=1) <= _MOST_FLIPS)
            first.words[near[is_close]], first.success[near[is_close]] = best[is_close], True
            searches[near] = 1
        return replace(first, counters={**first.counters, "searches": searches})

    return rescued
