"""Names the cause of one failure, from the decoder's answer and from its trace if it gave one."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.analysis.failures.layers import INDICATOR, Layer

CAUSES = {
    "map_error": "a codeword at least as probable as the one sent",
    "worse_codeword": "a less probable codeword",
    "wrong_codeword": "another codeword; it is not known which of the two is more probable",
    "indicator_codeword": "a wrong indicator codeword, on which no residual word fits",
    "stopping_set": "erasures that no check can fill alone",
    "too_few_iterations": "corrected with ten times the iterations",
    "failed_crc": "a word that only the code's CRC rejects; a longer list may hold the right one",
    "trapping_set": "stuck on a few wrong symbols",
    "oscillation": "keeps returning to earlier decisions",
    "no_convergence": "keeps changing, or is stuck on many wrong symbols",
    "false_alarm": "the right word, declared a failure",
    "gave_up": "returned the received word, or erasures",
    "unexplained": "neither a codeword nor a trapping set; a decoder with a trace would tell more",
}
"""Each cause and its meaning."""

LARGEST_SET = 32
_CODEWORD_CAUSES = {True: "map_error", False: "worse_codeword", None: "wrong_codeword"}


class Evidence(NamedTuple):
    """What is known of one failed frame. Words have shape (n,).

    Attributes:
        received: The hard symbols that the decoder was given.
        word: Its answer.
        is_map_error: None where the probabilities of codewords are not known.
        is_corrected_later: Whether more iterations give the word that was sent.
        steps: (iterations, n): the decisions after each iteration. None without a trace.
    """

    sent: np.ndarray
    received: np.ndarray
    word: np.ndarray
    is_codeword: bool
    is_map_error: bool | None
    is_corrected_later: bool
    steps: np.ndarray | None


class Diagnosis(NamedTuple):
    """Why a frame failed.

    Attributes:
        layer: The role of the layer that failed first. None if the answer does not show it.
        positions: The set behind the failure. Empty if there is no small one.
        checks: Those that the set leaves unsatisfied. None without a graph.
        set_layer: The role of the set's layer, if that is not the one that failed first.
    """

    cause: str
    layer: str | None = None
    positions: tuple[int, ...] = ()
    checks: tuple[int, ...] | None = None
    set_layer: str | None = None

    @property
    def within(self) -> str:
        """The role of the layer that holds the set."""
        return self.set_layer or self.layer or ""


def diagnose(layers: Sequence[Layer], frame: Evidence) -> Diagnosis:
    """The first cause that fits the frame."""
    if np.array_equal(frame.word, frame.sent):
        return Diagnosis("false_alarm")
    if (frame.word == ERASED).all() and not (frame.received == ERASED).all():
        return _without_guess(layers, frame)
    layer = _first_to_fail(layers, frame)
    wrong = layer.wrong(frame.word, frame.sent)
    if frame.is_codeword:
        cause = _CODEWORD_CAUSES[frame.is_map_error]
        # A residual word's changes are a codeword of its layer only on the same support.
        within = next(each for each in layers if each.wrong(frame.word, frame.sent).any())
        positions = _listed(within.wrong(frame.word, frame.sent))
        return Diagnosis(cause, layer.role, positions, (), within.role)
    stopped = _stopping_set(layer, frame, wrong)
    if stopped:
        return stopped
    if frame.is_corrected_later:
        return Diagnosis("too_few_iterations", layer.role, *_small_set(layer, frame, frame.word))
    if layer.role == INDICATOR and not layer.unsatisfied(frame.word[None]).any():
        return Diagnosis("indicator_codeword", layer.role, _listed(wrong), ())
    if layer.fails_only_crc(frame.word):
        return Diagnosis("failed_crc", layer.role)
    if frame.steps is not None and len(frame.steps):
        return _by_trace(layer, frame, np.vstack([frame.received, frame.steps]))
    return _by_answer(layer, frame)


def _first_to_fail(layers: Sequence[Layer], frame: Evidence) -> Layer:
    """Of the layers that end wrong, the one that has been wrong the longest; else the first."""
    ending = [layer for layer in layers if layer.wrong(frame.word, frame.sent).any()]
    if frame.steps is None or len(ending) == 1:
        return ending[0]
    is_right = [~layer.wrong(frame.steps, frame.sent).any(axis=1) for layer in ending]
    last_right = [np.flatnonzero(each).max(initial=-1) for each in is_right]
    return ending[np.argmin(last_right)]


def _stopping_set(layer: Layer, frame: Evidence, wrong: np.ndarray) -> Diagnosis | None:
    """The diagnosis, if all that is wrong lies in a stopping set of the channel's erasures."""
    unknown = layer.unknown(frame.received, frame.sent)
    if layer.part is None or (wrong & ~unknown).any():
        return None
    # A decoder that solves equations leaves fewer erasures than peeling does.
    for inside in (unknown & (frame.word == ERASED), unknown):
        stuck = layer.stopping_set_in(inside)
        if not (wrong & ~stuck).any():
            checks = _listed(layer.odd_checks(stuck))
            return Diagnosis("stopping_set", layer.role, _listed(stuck), checks)
    return None


def _without_guess(layers: Sequence[Layer], frame: Evidence) -> Diagnosis:
    """An answer that is all erasures shows nothing, but a stopping set shows in the input."""
    layer = layers[0]
    role = layer.role if layer.alone else None
    if frame.is_corrected_later:
        return Diagnosis("too_few_iterations", role)
    unknown = layer.unknown(frame.received, frame.sent)
    if role and layer.part and not (layer.wrong(frame.received, frame.sent) & ~unknown).any():
        stuck = layer.stopping_set_in(unknown)
        if stuck.any():
            checks = _listed(layer.odd_checks(stuck))
            return Diagnosis("stopping_set", layer.role, _listed(stuck), checks)
    return Diagnosis("gave_up", role)


def _by_trace(layer: Layer, frame: Evidence, states: np.ndarray) -> Diagnosis:
    """`states` begins with the received word. Only what is wrong in this layer is followed."""
    wrong = layer.wrong(states, frame.sent)
    is_binary = layer.part is not None and layer.part.alphabet == 2
    keys = [row.tobytes() for row in np.where(wrong, 1 if is_binary else states + 2, 0)]
    if len(set(keys[-max(2, len(keys) // 4) :])) == 1:
        found = _small_set(layer, frame, frame.word)
        return Diagnosis("trapping_set" if found[0] else "no_convergence", layer.role, *found)
    start = len(keys) // 2
    visits = [key for key, _ in itertools.groupby(keys[start:])]
    cause = "oscillation" if len(set(visits)) < len(visits) else "no_convergence"
    # The set that it circles is the nearest that it comes to a codeword.
    sizes = wrong[start:].sum(axis=1)
    near = states[start:][(sizes > 0) & (sizes <= _largest_set(frame))]
    if layer.part is None or not len(near):
        return Diagnosis(cause, layer.role)
    order = np.lexsort([layer.wrong(near, frame.sent).sum(axis=1), layer.unsatisfied(near).sum(1)])
    found = _small_set(layer, frame, near[order[0]])
    if cause == "no_convergence" and not _is_near_codeword(layer, *found):
        return Diagnosis(cause, layer.role)
    return Diagnosis(cause, layer.role, *found)


def _by_answer(layer: Layer, frame: Evidence) -> Diagnosis:
    """With no trace, a trapping set is known by its shape, which says little on a dense graph."""
    has_erasures = (layer.wrong(frame.word, frame.sent) & (frame.word == ERASED)).any()
    if layer.part and layer.part.suits_belief_propagation and not has_erasures:
        found = _small_set(layer, frame, frame.word)
        if _is_near_codeword(layer, *found):
            return Diagnosis("trapping_set", layer.role, *found)
    if np.array_equal(frame.word, frame.received):
        return Diagnosis("gave_up", layer.role if layer.alone else None)
    return Diagnosis("gave_up" if has_erasures else "unexplained", layer.role)


def _largest_set(frame: Evidence) -> int:
    return min(LARGEST_SET, max(4, len(frame.sent) // 4))


def _small_set(
    layer: Layer, frame: Evidence, word: np.ndarray
) -> tuple[tuple[int, ...], tuple[int, ...] | None]:
    """A word's wrong positions and unsatisfied checks, or no positions if they are many."""
    wrong = layer.wrong(word, frame.sent)
    if wrong.sum() > _largest_set(frame):
        return (), None
    if layer.part is None:
        return _listed(wrong), None
    # The other layer's errors are left out, since they break this layer's checks too.
    return _listed(wrong), _listed(layer.unsatisfied(np.where(wrong, word, frame.sent)[None])[0])


def _is_near_codeword(
    layer: Layer, positions: tuple[int, ...], checks: tuple[int, ...] | None
) -> bool:
    """Whether at least half of the set's edges end in checks that hold."""
    if not positions or checks is None:
        return False
    return bool(2 * len(checks) <= layer.checks.column_weights[list(positions)].sum())


def _listed(mask: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
