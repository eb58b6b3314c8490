"""Encodes and decodes files of any length, a batch at a time: what `encode` and `decode` do."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from barrierlab.analysis.guesses import guess_finder
from barrierlab.core.assumption import Assume
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel, Link
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.errors import InputError, OptionError
from barrierlab.io.word_files import WordBatch, WordSource, read_words
from barrierlab.simulation.task import Task


def encode_file(code: Code, source: WordSource) -> Iterator[WordBatch]:
    """Encode the messages in a file, in memory that does not grow with it.

    Args:
        code: A constituent code, whose message is k symbols, or a barrier code, which takes bits.
        source: A path or a binary stream, with a message a line.

    Returns:
        Batches with a codeword for each message, in order. A line `failure` stays a failure.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code = bl.make_code("repetition", n=3)
        >>> [batch.words.tolist() for batch in bl.encode_file(code, io.BytesIO(b"1\\n0\\n"))]
        [[[1, 1, 1], [0, 0, 0]]]
    """
    length = code.message_length
    if length == 0:
        raise InputError("this code carries no message; use one of a higher dimension")
    batches = read_words(source, length, code.message_alphabet, erasures=False)
    return (WordBatch(code.encode(messages), given) for messages, given in batches)


def decode_file(
    code: Code,
    channel: Channel,
    source: WordSource,
    *,
    decoder: Decoder | None = None,
    assume: Assume = None,
    emit: Literal["word", "message"] = "word",
) -> Iterator[WordBatch]:
    """Decode the received words in a file, in memory that does not grow with it.

    Args:
        code: The code that the words were sent in.
        channel: The channel that they came through, which tells how far to trust each symbol.
        source: A path or a binary stream, with a word a line. `?` is an erasure.
        decoder: By default the usual one for this code and channel.
        assume: The channel as the decoder believes it, if that differs: as for `simulate`.
        emit: Give the codeword, or the message that the encoder made it from.

    Returns:
        Batches with a row for each word, in order. A line `failure` stays a failure, and so is a
        word whose erasures leave a choice of codewords.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("repetition", n=3), bl.make_channel("bec")
        >>> [batch.text() for batch in bl.decode_file(code, channel, io.BytesIO(b"1??\\n???\\n"))]
        ['1 1 1\\nfailure\\n']
    """
    if emit not in ("word", "message"):
        raise OptionError("emit", emit, "is not a choice; use word or message")
    messages: Literal["drawn", "payload"] = "payload" if emit == "message" else "drawn"
    task = Task(code=code, channel=channel, decoder=decoder, assume=assume, messages=messages)
    # Nothing says that such words were drawn, so `payload_only` and its like stay as given.
    chosen = decoder if decoder and emit == "word" else task.chosen_decoder
    return _decoded(task, chosen, source, emit)


def takes_erasures(link: Link) -> bool:
    """Whether a file may hold `?`. Among real values it is read as 0, which must favour nothing."""
    if link.outputs is not None:
        return True
    return bool((link.receive(np.zeros((1, link.width))).symbols < 0).all())


def _decoded(task: Task, decoder: Decoder, source: WordSource, emit: str) -> Iterator[WordBatch]:
    code = task.code
    link, decode = task.believed.prepare(code), None
    are_guesses = guess_finder(code)
    batches = read_words(source, link.width, link.accepted_outputs, erasures=takes_erasures(link))
    for received, given in batches:
        words, success = np.zeros((len(given), code.n), np.int16), given.copy()
        if given.any():
            # Preparing may compile, which a file with a bad first line need not wait for.
            decode = decode or decoder.prepare(code)
            seen = link.receive(received[given])
            decoded = decode(seen)
            words[given] = decoded.words.clip(0)
            found = decoded.success & (decoded.words >= 0).all(axis=1)
            success[given] = found & ~are_guesses(seen, decoded.words)
        if emit == "message":
            codewords, words = words, code.recover(words).clip(0)
            if isinstance(code, BarrierCode):
                # The fixed-length encoder sends only some of the codewords.
                success &= (code.encode(words) == codewords).all(axis=1)
        yield WordBatch(words, success)
