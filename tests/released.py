"""Describes the public surface, the words and the noise of the installed barrierlab.

The tests in `release` hold these descriptions against those that a release gave. With a release
installed, `python tests/released.py FOLDER` writes them.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import re
import sys
from importlib import import_module, metadata
from pathlib import Path

import numpy as np

import barrierlab as bl
from barrierlab.cli.main import main

MODULES = ("barrierlab", "barrierlab.algebra", "barrierlab.simd", "barrierlab.testing")
KINDS = ("channels", "constituent_codes", "barrier_codes", "decoders")


def signature(function):
    """Each parameter as [name, kind, default]. A default that is no plain value is "given"."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "given"

    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in parameters]


def described_class(kind):
    members = {}
    for name in (name for name in dir(kind) if not name.startswith("_")):
        owner = next(base for base in kind.__mro__ if name in vars(base))
        if owner.__module__.startswith("barrierlab"):
            member = getattr(kind, name)
            members[name] = signature(member) if callable(member) else None
    if dataclasses.is_dataclass(kind):
        members |= {field.name: None for field in dataclasses.fields(kind)}
    return {
        "call": [] if issubclass(kind, Exception) else signature(kind),
        "members": members,
        "abstract": sorted(getattr(kind, "__abstractmethods__", ())),
        "tuple": list(getattr(kind, "_fields", ())),
        "bases": [base.__name__ for base in kind.__mro__[1:] if _is_public(base)],
    }


def _is_public(kind):
    return kind.__name__ in bl.__all__ or kind.__module__ == "builtins"


def python_api():
    """The names that the public modules export."""
    api = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) and thing.__module__.startswith("barrierlab"):
                described = described_class(thing)
            elif inspect.isfunction(thing):
                described = {"call": signature(thing)}
            else:
                described = {"value": thing} if isinstance(thing, int) else {}
            api[f"{module.__name__}.{name}"] = described
    return api


def plugin_options():
    """The constructor of each plugin that ships with barrierlab."""
    points = metadata.distribution("barrierlab").entry_points
    return {
        f"{kind} {point.name}": signature(point.load())
        for kind in KINDS
        for point in points.select(group=f"barrierlab.{kind}")
    }


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(arguments) == 0
    return text.getvalue()


def command_keys():
    """The keys and flags that each command's help lists, the keys with their defaults."""
    commands = re.findall(r"^  (\w+) {2,}", printed("--help"), re.MULTILINE)
    pattern = r"^  ([\w.]+=\S*|--[\w-]+)"
    return {name: re.findall(pattern, printed(name, "--help"), re.MULTILINE) for name in commands}


def presets():
    return re.findall(r"^  (\w+): ", printed("list", "presets"), re.MULTILINE)


def numbers(label, count, below):
    """Fixed pseudo-random numbers, which no version of numpy changes."""
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(4 * count), "<u4") % below


def sparse_code(label, rows, n, field, staircase=False):
    """A staircase in the first columns is what the encoders of large matrices treat otherwise."""
    entries = np.zeros((rows, n), np.int16)
    for layer in "abc":
        values = 1 + numbers(label + layer * 2, n, field - 1)
        entries[numbers(label + layer, n, rows), np.arange(n)] = values
    if staircase:
        entries[:, :rows] = np.eye(rows) + np.eye(rows, k=-1)
    return bl.make_code("matrix", entries=entries, field=field)


def words_of(code):
    """The length of a message, and a digest of the words of four fixed messages."""
    length = code.message_length
    messages = numbers("messages", 4 * length, code.message_alphabet).reshape(4, -1)
    words = code.encode(messages)
    assert (code.recover(words) == messages).all()
    return [length, hashlib.sha256(words.astype(np.uint8).tobytes()).hexdigest()]


def composite(n, indicator_rows, residual_rows, alphabet, shaped, staircase=False):
    return bl.make_code(
        "composite",
        alphabet=alphabet,
        shaped=shaped,
        indicator=sparse_code("indicator", indicator_rows, n, 2, staircase),
        residual=sparse_code("residual", residual_rows, n, alphabet - 1, staircase),
    )


def made(make, recipe):
    """A plugin from [name, options], where an option may be such a pair itself."""
    name, options = recipe
    nested = {
        key: made(make, value)
        for key, value in options.items()
        if isinstance(value, list) and isinstance(value[-1], dict)
    }
    return make(name, **options | nested)


def code_of(case):
    kind, *arguments = case
    if kind == "linear":
        return sparse_code("linear", *arguments, staircase=True)
    return composite(*arguments) if kind == "sparse" else made(bl.make_code, case)


def seeded_counts(code, channel, decoder, messages):
    """What a seed gives over three batches: a fingerprint of the words and the noise."""
    result = bl.simulate(
        code_of(code),
        made(bl.make_channel, channel),
        made(bl.make_decoder, decoder),
        stop=bl.Stop(errors=None, frames=800),
        messages=messages,
        seed=7,
        workers=1,
    )
    return [[errors, row.frames, row.block_errors] for errors, row in result.by_errors.items()]


HAMMING, LDPC = ["hamming", {"m": 3}], ["ldpc", {"n": 48, "k": 36}]
PAIR = {"indicator": LDPC, "residual": ["parity", {"n": 48}]}
LARGER_ALPHABETS = (4, 5, 6, 8, 9, 10, 12, 14, 17)
WORD_CASES = [
    # The systematic encoder changes its method past 2^20 entries.
    *(["linear", 512, n, field] for n in (2048, 2049) for field in (2, 3)),
    # The encoder of a support does so past 2^21, for binary codes.
    *(["sparse", n, 64, 512, 3, False, True] for n in (4096, 4097)),
    ["sparse", 4097, 64, 512, 4, False, True],
    # The search for a heavy word makes min(64, 2^24 / n²) attempts.
    *(["sparse", n, n // 6, 8, 3, False] for n in (512, 513, 900, 2896, 2897, 4096, 4097)),
    *(["sparse", n, n // 4, 8, 3, False] for n in (150, 250, 350, 450)),
    # The search for a shaping looks at that many words, but at 8 or more.
    *(["sparse", n, n // 6, 8, 3, True] for n in (512, 513, 900, 1365, 1366, 1448, 1449, 4096)),
    # Digits are converted in groups that fit 62 bits.
    *(["sparse", 200, 30, 6, q, shaped] for q in LARGER_ALPHABETS for shaped in (False, True)),
    *(["reed_muller", {"r": r, "m": m}] for r, m in ((0, 3), (1, 3), (2, 7), (4, 11), (4, 4))),
    HAMMING,
    LDPC,
    ["ldpc", {"n": 192, "k": 153}],
    ["ldpc", {"n": 1024, "k": 984}],
    ["ldpc", {"n": 96, "k": 60, "field": 4, "seed": 3}],
    ["ira", {"n": 3000, "k": 2400}],
    ["bch", {"n": 63, "k": 45, "length": 50}],
    ["bch", {"n": 26, "k": 17, "field": 3}],
    ["reed_solomon", {"n": 26, "k": 16, "field": 256}],
    ["repetition", {"n": 5, "field": 3}],
    ["guaranteed", {"n": 63, "down": 1, "up": 3}],
    ["guaranteed", {"n": 17, "down": 2, "up": 1, "alphabet": 4}],
    ["per_weight", PAIR],
    ["per_weight", PAIR | {"shaped": True}],
    ["zero_free", {"residual": ["parity", {"n": 48}], "alphabet": 4}],
]
BARRIER, TWO_STEP = ["barrier", {"p": 0.01, "q": 0.05}], ["two_step", {}]
NOISE_CASES = [
    [HAMMING, ["bsc", {}], ["syndrome", {}], "drawn"],
    [HAMMING, ["bec", {"epsilon": 0.3}], ["gaussian", {}], "drawn"],
    [HAMMING, ["awgn", {}], ["syndrome", {}], "drawn"],
    [["guaranteed", {}], ["barrier", {}], TWO_STEP, "drawn"],
    [["guaranteed", {}], ["barrier_count", {"up": 2}], TWO_STEP, "drawn"],
    [["guaranteed", {"alphabet": 5}], BARRIER, TWO_STEP, "payload"],
    [["composite", PAIR | {"shaped": True}], BARRIER, TWO_STEP, "payload"],
]


def write(folder):
    def lines(items):
        return ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in items)

    files = {
        "api": python_api(),
        "plugins": plugin_options(),
        "commands": command_keys() | {"presets": presets()},
        "words": {json.dumps(case): words_of(code_of(case)) for case in WORD_CASES},
        "noise": {json.dumps(case): seeded_counts(*case) for case in NOISE_CASES},
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / f"{name}.json").write_text(f"{{\n{lines(content.items())}\n}}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
