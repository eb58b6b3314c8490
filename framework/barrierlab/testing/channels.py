"""The contract of a channel."""

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.channel import Channel, is_stated
from barrierlab.core.code import Code
from barrierlab.core.declarations import sampled_fault
from barrierlab.core.discrete import DiscreteChannel, checked_classes, hard_transitions
from barrierlab.core.inheritance import is_written
from barrierlab.core.noise_tests import TESTS, likelihood_fault
from barrierlab.core.state import has_state
from barrierlab.simulation.samplers.strata import class_counts
from barrierlab.testing.contract import contract, require, same, seeded

_NOISY_SYMBOLS = 400_000


def check_channel(channel: Channel, code: Code) -> None:
    """Check a `channel`: above all, that its likelihoods and its declarations fit its noise.

    The `code` is any that it can carry.

    Examples:
        >>> import barrierlab as bl
        >>> from barrierlab import testing
        >>> testing.check_channel(bl.make_channel("bsc"), bl.make_code("hamming"))
    """
    with contract(channel, Channel) as twin:
        link = channel.prepare(code)
        # Shuffled, so that every position has the same law of symbols.
        sent = seeded().permuted(code.draw(max(200, _NOISY_SYMBOLS // code.n), seeded()), axis=1)
        original = sent.copy()
        outputs = link.corrupt(sent, seeded(1))
        saved = outputs.copy()
        link.corrupt(sent, seeded(2))
        require(np.array_equal(outputs, saved), "overwrote earlier outputs; return a new array")
        received = link.receive(outputs)
        intact = np.array_equal(sent, original) and np.array_equal(outputs, saved)
        require(intact, "wrote into its input")
        again = twin.prepare(code).corrupt(sent, seeded(1))
        require(np.array_equal(again, saved), "used randomness other than the `rng` it was given")
        few = link.receive(outputs[3:6]).log_likelihoods
        require(
            same(few, received.log_likelihoods[3:6]),
            "gave a frame likelihoods that depend on the rest of the batch",
        )
        require(len(link.transmit(sent[:0], seeded())) == 0, "mishandled an empty batch")
        if channel.erases_only:
            right = (received.symbols == sent) | (received.symbols == ERASED)
            require(right.all(), "sets `erases_only`, but changed a symbol")
        carried = np.setdiff1d(np.arange(code.n), code.punctured)
        logs = received.log_likelihoods[:, carried]
        fault = likelihood_fault(sent[:, carried], logs, channel.transition_matrix(code))
        require(not fault, fault)
        for declaration in TESTS:
            if is_stated(channel, declaration):
                fault = sampled_fault(channel, code, declaration, _NOISY_SYMBOLS)
                require(not fault, fault)
        _check_added_noise(channel, code, sent)
        is_matrix = channel.memoryless and not (channel.real_outputs or has_state(channel))
        if isinstance(channel, DiscreteChannel) and is_matrix:
            _check_matrix_declarations(channel, code, sent)


def _check_added_noise(channel: Channel, code: Code, sent: np.ndarray) -> None:
    """Catch noise that a subclass adds to its parent's, however rare it is.

    The outputs of a seed are then the parent's, but more random numbers have been drawn.
    """
    own, mine = type(channel).corrupt, seeded(3)
    outputs = own(channel, sent, code, mine)
    if not channel.memoryless or has_state(channel) or np.array_equal(outputs, sent):
        return
    for parent in type(channel).__mro__:
        inherited, theirs = vars(parent).get("corrupt", own), seeded(3)
        if inherited is own or not is_written(inherited):
            continue
        if np.array_equal(inherited(channel, sent, code, theirs), outputs):
            deed = f"adds noise to {parent.__name__}'s, but keeps its law; set `memoryless = False`"
            require(mine.random() == theirs.random(), deed)


def _check_matrix_declarations(channel: DiscreteChannel, code: Code, sent: np.ndarray) -> None:
    """`erases_only`, `error_classes` and `corrupt_exactly`, which the matrix settles."""
    changes = hard_transitions(channel, code)[:, :-1] * (1 - np.eye(code.alphabet))
    require(not (channel.erases_only and changes.any()), "sets `erases_only`, but changes symbols")
    classes = checked_classes(channel, code)
    can_err = channel.error_thresholds(code)[:, -1] > 0
    counts = tuple(2 * int(can_err[classes == each].any()) for each in range(classes.max() + 1))
    outputs, sizes = channel.corrupt_exactly(sent, code, counts, seeded(4))
    wrong = channel.prepare(code).receive(outputs).symbols != sent
    is_counted = np.array_equal(sizes, class_counts(channel, code, sent))
    is_exact = np.array_equal(class_counts(channel, code, sent, wrong), np.minimum(counts, sizes))
    require(is_counted and is_exact, "has a `corrupt_exactly` that makes other numbers of errors")
