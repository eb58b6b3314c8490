"""The first line of a file of cells: what it holds, and which code it was packed with."""

import contextlib
import dataclasses
import hashlib
import json
import re
import zlib
from dataclasses import dataclass

import numpy as np

from barrierlab.core.assumption import REALS, SYMBOLS
from barrierlab.core.code import Code
from barrierlab.core.registry import name_of
from barrierlab.encoding.crc import POLYNOMIALS
from barrierlab.encoding.records import Records
from barrierlab.errors import InputError

FORMAT = 1
MARK = b"# barrierlab cells "
CELL_TYPES = {"int8": "i1", "int16": "<i2", "float32": "<f4"}
TEXT = "text"

_MOST_BYTES = 2**56  # So that the number of every bit fits 64 bits.
_MOST_PASSES = 2**32
_FORMAT_1_PROBES = 64


@dataclass(frozen=True, kw_only=True)
class FileHeader:
    """The keys of the line, in their order.

    Attributes:
        length: Of the packed file, in bytes.
        sha256: Of the packed file.
        code: The code's name, for messages alone.
        identity: What `identity_of` gives for the code.
        crc: The width of a record's CRC.
        record_words: The words of a record.
        passes: How many channels the cells have been through.
        outputs: What `kind_of_outputs` gives for the last of those.
        cells: How a cell is written: `TEXT`, or one of `CELL_TYPES`.
    """

    format: int = FORMAT
    length: int
    sha256: str
    code: str
    n: int
    alphabet: int
    payload_bits: int
    encoder: str
    identity: str
    crc: int
    record_words: int
    passes: int = 0
    outputs: str = SYMBOLS
    cells: str

    @property
    def key(self) -> int:
        """The key that the file is scrambled with."""
        return int(self.sha256[:16], 16)

    def line(self) -> bytes:
        """A comment to readers of words, with the CRC-32 of its JSON object."""
        body = json.dumps(dataclasses.asdict(self)).encode()
        return b"%s%08x %s\n" % (MARK, zlib.crc32(body), body)

    def records(self, code: Code, name: str) -> Records:
        """How the bytes lie in the words, or an `InputError` if the code is another."""
        payload = code.radix
        ours = name_of(code), code.n, code.alphabet, payload.bits, code.encoder_name
        theirs = self.code, self.n, self.alphabet, self.payload_bits, self.encoder
        if ours[1:] != theirs[1:] or identity_of(code) != self.identity:
            shown = "{} with n={}, Q={}, {} payload bits and the encoder {}".format
            this = "has other matrices" if ours == theirs else f"is {shown(*ours)}"
            raise InputError(
                f"{name} was packed with another code: {shown(*theirs)}. The code given {this}; "
                "use the keys that it was packed with"
            )
        return Records(payload, self.crc, self.record_words, self.key)


def parse_header(line: bytes, name: str) -> FileHeader:
    """The header in the first line of a file, or an `InputError` that says what is wrong."""
    if not line.startswith(MARK):
        what = "does not start with the header of a file of cells" if line else "is empty"
        raise InputError(f"{name} {what}; give a file that pack or transmit wrote")
    checksum, _, body = line.removeprefix(MARK).rstrip().partition(b" ")
    if not line.endswith(b"\n") or checksum != b"%08x" % zlib.crc32(body):
        advice = "unpack takes a copy of it as header=FILE"
        raise InputError(f"the header of {name} is damaged or cut short; {advice}")
    problem = f"the header of {name} does not have the keys and values of its format"
    with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
        keys = json.loads(body)
        if isinstance(keys["format"], int) and keys["format"] != FORMAT:
            problem = f"{name} has format {keys['format']}, not {FORMAT}; upgrade barrierlab"
        elif _is_sound(FileHeader(**keys)):
            return FileHeader(**keys)
    raise InputError(problem)


def _is_sound(header: FileHeader) -> bool:
    if any(type(getattr(header, key.name)) is not key.type for key in dataclasses.fields(header)):
        return False
    return (
        0 <= header.length <= _MOST_BYTES
        and 0 <= header.passes <= _MOST_PASSES
        and (header.code + header.encoder + header.outputs).isprintable()
        and re.fullmatch("[0-9a-f]{64}", header.sha256) is not None
        and header.crc in POLYNOMIALS
        and 1 <= header.record_words <= 64
        and header.crc < header.record_words * header.payload_bits
        and header.cells in (TEXT, *CELL_TYPES)
        and (header.cells == TEXT or (header.cells == "float32") == (REALS in header.outputs))
        and (header.passes > 0 or header.outputs == SYMBOLS)
    )


def identity_of(code: Code) -> str:
    """A digest of the words that the code gives for fixed messages.

    So a code is the same whether it is built from its recipe or read from its matrix files, and
    another if anything changes its words.
    """
    shape = _FORMAT_1_PROBES, code.message_length
    # A hash, because numpy does not promise the same random numbers in every version.
    numbers = np.frombuffer(hashlib.shake_128(b"identity").digest(2 * shape[0] * shape[1]), "<u2")
    words = code.encode((numbers % code.message_alphabet).reshape(shape))
    return hashlib.sha256(words.astype("<i2").tobytes()).hexdigest()[:32]
