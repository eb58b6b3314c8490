"""The first line of a file of cells: what it holds, and which code it was packed with."""

import codecs
import dataclasses
import hashlib
import json
import re
import zlib
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.discrete import gives_symbols
from barrierlab.core.registry import name_of
from barrierlab.encoding.crc import POLYNOMIALS
from barrierlab.encoding.records import Payload, Records
from barrierlab.errors import InputError
from barrierlab.storage.streams import preceded, read_fully

FORMAT = 1
CELL_TYPES = {"int8": "i1", "int16": "<i2", "float32": "<f4"}
TEXT = "text"
SYMBOLS, REALS = "hard symbols", "real values"

_MARK = b"# barrierlab cells "
_LONGEST = 4096
_MOST_BYTES = 2**56  # So that the number of every bit fits 64 bits.
_MOST_PASSES = 2**32
_UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_FORMAT_1_PROBES = 64


@dataclass(frozen=True, kw_only=True)
class Header:
    """The keys of the line, in their order.

    Attributes:
        length: Of the packed file, in bytes.
        sha256: Of the packed file.
        code: The code's name, for messages alone.
        identity: What `identity_of` gives for the code.
        crc: The width of a record's CRC.
        record_words: The words of a record.
        passes: How many channels the cells have been through.
        outputs: What `outputs_of` gives for the last of those.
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

    def line(self) -> bytes:
        """A comment to readers of words, with the CRC-32 of its JSON object."""
        body = json.dumps(dataclasses.asdict(self)).encode()
        return b"%s%08x %s\n" % (_MARK, zlib.crc32(body), body)

    def records(self, code: Code, name: str) -> Records:
        """How the bytes lie in the words, or an `InputError` if the code is another."""
        payload = payload_of(code)
        ours = name_of(code), code.n, code.alphabet, payload.bits, code.encoder_name
        theirs = self.code, self.n, self.alphabet, self.payload_bits, self.encoder
        if ours[1:] != theirs[1:] or identity_of(code) != self.identity:
            shown = "{} with n={}, Q={}, {} payload bits and the encoder {}".format
            this = "has other matrices" if ours == theirs else f"is {shown(*ours)}"
            raise InputError(
                f"{name} was packed with another code: {shown(*theirs)}. The code given {this}; "
                "use the keys that it was packed with"
            )
        return Records(payload, self.crc, self.record_words, key_of(self.sha256))


class Start:
    """The first line of a stream, which may be a header. Text may have been saved as UTF-16."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self._raw = file.readline(_LONGEST)
        self._line, self._blank = self._raw.removeprefix(codecs.BOM_UTF8), b"\n"
        if encoding := _UTF_16.get(self._raw[:2]):
            self._raw += read_fully(file, len(self._raw) % 2)
            self._line = self._raw[2:].decode(encoding, "replace").encode()
            self._blank = "\ufeff\n".encode(encoding)

    @property
    def is_marked(self) -> bool:
        """Whether the line starts as a header does."""
        return self._line.startswith(_MARK)

    @property
    def is_sound(self) -> bool:
        """Whether the line is a whole header."""
        try:
            return bool(self.header())
        except InputError:
            return False

    def header(self) -> Header:
        """The header, or an `InputError` that says what is wrong with it."""
        if not self.is_marked:
            what = "does not start with the header of a file of cells" if self._line else "is empty"
            raise InputError(f"{self._name} {what}; give a file that pack or transmit wrote")
        return _parsed(self._line, self._name)

    def rest(self, cells: str) -> BinaryIO:
        """All but a header. In text, a blank line keeps its place in the numbers of the lines."""
        if self.is_marked and cells != TEXT:
            return self._file
        return preceded(self._blank if self.is_marked else self._raw, self._file, self._name)


def _parsed(line: bytes, name: str) -> Header:
    checksum, _, body = line.removeprefix(_MARK).rstrip().partition(b" ")
    if not line.endswith(b"\n") or checksum != b"%08x" % zlib.crc32(body):
        problem = "damaged" if line.endswith(b"\n") or len(line) >= _LONGEST else "cut short"
        advice = "unpack takes a copy of it as header=FILE"
        raise InputError(f"the header of {name} is {problem}; {advice}")
    try:
        keys = json.loads(body)
        version = keys["format"]
        header = Header(**keys) if version == FORMAT else None
    except (ValueError, TypeError, KeyError, RecursionError):
        version, header = FORMAT, None
    if isinstance(version, int) and version != FORMAT:
        raise InputError(
            f"{name} has cells of format {version}, and this version reads format {FORMAT}; "
            "upgrade barrierlab"
        )
    if header is None or not _is_sound(header):
        raise InputError(f"the header of {name} does not have the keys and values of its format")
    return header


def _is_sound(header: Header) -> bool:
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
        and (header.cells == TEXT or (header.cells == "float32") == (header.outputs == REALS))
        and (header.passes > 0 or header.outputs == SYMBOLS)
    )


def payload_of(code: Code) -> Payload:
    """A code's message as bits."""
    if not isinstance(code, Code):
        raise InputError(f"code={code!r} is not a code; make one with make_code")
    return Payload(code.message_alphabet, code.message_length)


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


def key_of(sha256: str) -> int:
    """The key that a file is scrambled with."""
    return int(sha256[:16], 16)


def outputs_of(channel: Channel, code: Code) -> str:
    """The kind of a channel's outputs. Only a channel of the same kind can read them."""
    if (count := channel.prepare(code).outputs) is None:
        return REALS
    return SYMBOLS if gives_symbols(channel, code) else f"{count} numbered outputs"
