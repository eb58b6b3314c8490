"""Writes a bit-true decoder's matrices, parameters, C model and test vectors."""

import dataclasses
import functools
import itertools
import json
import os
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.assumption import Assume
from barrierlab.core.bit_true import BitTrueModel
from barrierlab.core.catalogue import describe, list_plugins
from barrierlab.core.channel import Channel, Link
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.mapping import MappedCode
from barrierlab.core.registry import name_of
from barrierlab.errors import BarrierlabError, InputError, OptionError, PluginError
from barrierlab.experiments.exporting.frames import BATCH, Frame, FrameSearch
from barrierlab.experiments.folders import dated_folder
from barrierlab.experiments.properties.description import write_matrices
from barrierlab.reporting.description import as_keys
from barrierlab.simulation.task import Task
from barrierlab.writing import output_folder, remove, replacing, write_text

FORMAT_VERSION = 1
MAX_VECTOR_VALUES = 2**28

_HERE = Path(__file__).parent
_RESULT_BITS = 32
_MAX_TABLE_ROWS = 2**13  # all outputs of a cell, or those of a pair with up to 89 each
_INCLUDES = '#include <stdlib.h>\n#include <string.h>\n\n#include "decoder.h"\n'


def export(
    code: Code,
    channel: Channel,
    decoder: Decoder | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    assume: Assume = None,
    messages: Literal["drawn", "payload"] = "drawn",
    frames: int = 2,
    seed: int = 0,
    overwrite: bool = False,
) -> list[Path]:
    """Hand a bit-true decoder over to hardware: matrices, parameters, a C model and test vectors.

    `make check` in the folder builds the model, and runs it on the vectors.

    Args:
        code: A barrier code or a linear code.
        channel: Gives the decoder's inputs. Its noise is raised to find hard frames and failures.
        decoder: By default the code's usual one. Unless it is bit-true, the error names one.
        out: The folder; by default a new dated one.
        assume: The channel that the decoder believes in, as for `simulate`.
        messages: Send codewords as the papers draw them, or from the fixed-length encoder.
        frames: How many frames of each kind, up to 64.
        seed: Fixes the frames.
        overwrite: Replace another matrix there, and files that are not barrierlab's own. An input
            never is.

    Returns:
        The files that were written.

    Examples:
        >>> import barrierlab as bl
        >>> files = export(bl.make_code("bch", n=15, k=7), bl.make_channel("bsc"), out="bch")
        >>> sorted(file.name for file in files if file.suffix == ".c")
        ['check.c', 'decoder.c']
    """
    if not (isinstance(frames, int) and 1 <= frames <= BATCH):
        raise OptionError("frames", frames, f"is out of range; use 1 to {BATCH}")
    task = Task(
        code=code, channel=channel, decoder=decoder, assume=assume, messages=messages, seed=seed
    )
    model = _model_of(task.chosen_decoder, code)
    texts = {name: _read(_HERE / name) for name in ("Makefile", "check.c", "decoder.h")}
    texts["decoder.c"] = "\n".join([_INCLUDES, *map(_read, model.sources)])
    names = [*texts, "parameters.h", "parameters.json", "README.md", "vectors/*.hex"]
    inputs = task, task.believed, model.sources
    out = dated_folder() if out is None else out
    with output_folder(out, inputs=inputs, overwrite=overwrite, names=names) as folder:
        matrices = write_matrices(code, folder)
        vectors = _Vectors(task, model, FrameSearch(task, frames).run(), folder / "vectors")
        parameters = _checked_parameters(task.chosen_decoder, model.parameters, vectors.parameters)
        record = {"format": FORMAT_VERSION, "config": task.parameters, "parameters": parameters}
        texts["parameters.json"] = json.dumps(record) + "\n"
        texts["parameters.h"] = _header(parameters)
        texts["README.md"] = _read(_HERE / "README.md").format(
            decoder=name_of(task.chosen_decoder),
            version=metadata.version("barrierlab"),
            matrices=", ".join(f"`{file.name}`" for file in matrices),
            description=model.description,
            verilog="\n".join(vectors.verilog),
            frames="\n".join(vectors.rows),
        )
        written = [write_text(folder / name, text) for name, text in texts.items()]
    return [*matrices, *written, *vectors.files]


def _read(file: Path) -> str:
    return Path(file).read_text(encoding="utf-8")


def _model_of(decoder: Decoder, code: Code) -> BitTrueModel:
    if decoder.reads_twice:
        parts = [part for part in vars(decoder).values() if isinstance(part, Decoder)]
        advice = "; and ".join(dict.fromkeys(_advice(part, code) for part in parts))
        raise InputError(
            f"the decoder {name_of(decoder)} reads twice, and a model is of one read; export a "
            f"decoder for each, with that read's thresholds in the channel; {advice}"
        )
    try:
        return decoder.prepare_model(code)
    except OptionError:
        raise
    except InputError as error:
        caution = "another may lose far more words, so `run` it too, or `design` with width"
        raise InputError(f"{error}; {caution}; {_advice(decoder, code)}") from None


def _advice(decoder: Decoder, code: Code) -> str:
    """The keys of the decoder's nearest bit-true form, or else of any others that suit the code."""
    given = describe("decoder", decoder, omit=lambda option, value: option.is_default(value))

    def keys_of(base: Callable[..., Decoder], options: Mapping[str, Any] | None) -> str:
        if options is None:
            return ""
        try:
            form = base(**options)
            form.prepare_model(code)
        except BarrierlabError:
            return ""
        shown = describe("decoder", form, omit=lambda option, value: option.is_default(value))
        if type(form) is type(decoder):  # Its options stay in force unless they are set back.
            shown |= given
        return as_keys({key: x for key, x in describe("decoder", form).items() if key in shown})

    changed = functools.partial(dataclasses.replace, decoder)
    own = keys_of(changed, {}) or keys_of(changed, decoder.bit_true_options)
    kinds: Iterable[Any] = list_plugins("decoders").values()
    keys = own or ", or ".join(filter(None, (keys_of(k, k.bit_true_options) for k in kinds)))
    return f"use {keys}" if keys else "no installed decoder is bit-true for this code"


class _Vectors:
    """Writes the files for `$readmemh`. All that they expect comes from the decoder itself.

    Attributes:
        parameters: Their sizes, widths and checksums, and the table of the inputs.
        verilog: The lines that read them.
        rows: Of the README's table of the frames.
    """

    def __init__(self, task: Task, model: BitTrueModel, frames: list[Frame], folder: Path) -> None:
        self._decoder, self._folder = task.chosen_decoder, folder
        self.files: list[Path] = []
        self.verilog: list[str] = []
        self.parameters: dict[str, Any] = {"FRAMES": len(frames)}

        reader, outputs = task.believed.prepare(task.code), np.stack([f.outputs for f in frames])
        if reader.outputs:
            outputs = np.minimum(outputs, reader.outputs - 1)  # As on an assumed, shorter scale.
        received = reader.receive(outputs)
        code, inputs, cells = task.code, model.inputs(received), 1
        if isinstance(code, MappedCode):
            decoded = self._decoder.prepare(code.binary)(code.demapped(received))
            cells = code.label_cells
            code = code.binary
        else:
            decoded = self._decoder.prepare(code)(received)
        self.parameters |= {"LENGTH": code.n, "ALPHABET": code.alphabet, "INPUTS": inputs.shape[2]}
        table = _input_table(model, reader, cells, outputs, inputs)
        if table:
            self.parameters |= table
            self._write("output", [outputs], (table["OUTPUTS"] - 1).bit_length() + 1)
        else:
            remove(folder / "outputs.hex")
        self._write("input", [inputs.reshape(len(frames), -1)], model.input_bits)
        shapes = self._write("state", model.states(received), model.state_bits)
        self.parameters["STATE_SIZE"] = shapes[0][1]
        self._write("word", [decoded.words], (code.alphabet - 1).bit_length() + 1)
        steps = [lines for lines, _ in shapes]
        results = np.column_stack([decoded.success, np.asarray(decoded.iterations), steps])
        self._write("result", [results], _RESULT_BITS)

        self.rows = []
        for number, (frame, result) in enumerate(zip(frames, results, strict=True)):
            columns = number, ", ".join(frame.kinds), frame.errors, frame.erasures, *result[:2]
            self.rows.append(f"| {' | '.join(map(str, columns))} |")

    def _write(self, name: str, blocks: Iterable[np.ndarray], bits: int) -> list[tuple[int, ...]]:
        """Write a line for each row of each block. Returns the blocks' shapes."""
        file, shapes, count, checksum = self._folder / f"{name}s.hex", [], 0, 0
        with replacing(file) as partial, partial.open("wb") as stream:
            for block in blocks:
                count += block.size
                if count > MAX_VECTOR_VALUES:
                    limit = f"{MAX_VECTOR_VALUES:,} values"
                    raise InputError(f"{file.name} passes {limit}; use fewer frames or iterations")
                if not _fits(block, bits):
                    problem = f"gave {name}s that are not all integers of {bits} bits"
                    raise PluginError(f"the decoder {name_of(self._decoder)} {problem}")
                for row in block:
                    line = _hex_line(row, bits)
                    stream.write(line)
                    checksum = zlib.crc32(line, checksum)
                shapes.append(block.shape)
        self.files.append(file)
        self.parameters |= {f"{name.upper()}_BITS": bits, f"{name.upper()}S_CRC": checksum}
        if count:
            self.verilog.append(f"reg signed [{bits - 1}:0] {name}s [0:{count - 1}];")
            self.verilog.append(f'initial $readmemh("vectors/{file.name}", {name}s);')
        return shapes


def _input_table(
    model: BitTrueModel, reader: Link, cells: int, outputs: np.ndarray, inputs: np.ndarray
) -> dict[str, Any]:
    """A discrete channel's table, if the outputs of each group of so many cells give its inputs."""
    count, groups = reader.outputs, reader.code.n // cells
    if count is None or (count + 1) ** cells > _MAX_TABLE_ROWS:
        return {}
    rows = [
        model.inputs(reader.receive(np.tile(reading, (1, groups)))).reshape(groups, -1)
        for reading in itertools.product([*range(count), ERASED], repeat=cells)
    ]
    # Groups differ where they are punctured, or have priors of their own.
    table, classes = np.unique(np.stack(rows, axis=1), axis=0, return_inverse=True)
    digits = np.where(outputs == ERASED, count, outputs).reshape(-1, groups, cells)
    readings = digits @ (count + 1) ** np.arange(cells)[::-1]
    if not np.array_equal(table[classes.ravel(), readings].ravel(), inputs.ravel()):
        return {}
    sizes = {"OUTPUTS": count, "GROUPS": groups, "GROUP_CELLS": cells, "READINGS": len(rows)}
    return sizes | {"GROUP_CLASSES": classes.ravel(), "INPUT_TABLE": table}


def _fits(values: np.ndarray, bits: int) -> bool:
    half = 2 ** (bits - 1)
    return values.dtype.kind in "biu" and bool(((-half <= values) & (values < half)).all())


def _hex_line(values: np.ndarray, bits: int) -> bytes:
    """In two's complement, with spaces between them."""
    shifts = np.arange(0, bits, 4)[::-1]
    digits = (values.astype(np.int64)[:, None] % 2**bits >> shifts) % 16
    characters = np.frombuffer(b"0123456789abcdef", np.uint8)[digits]
    return np.insert(characters, len(shifts), ord(" "), axis=1).tobytes()[:-1] + b"\n"


def _checked_parameters(
    decoder: Decoder, declared: Mapping[str, Any], own: Mapping[str, Any]
) -> dict[str, Any]:
    """Both, as numbers and lists, with the numbers first. So no text can reach the C files."""
    for name, value in declared.items():
        array = np.asarray(value)
        is_real = array.ndim == 0 and array.dtype.kind == "f" and np.isfinite(array)
        is_named = re.fullmatch(r"[A-Z][A-Z0-9_]*", name) and name not in own
        if not (is_named and (is_real or _fits(array, 32))):
            raise PluginError(
                f"the decoder {name_of(decoder)} has the parameter {name!r}; give a number or an "
                "array of 32-bit integers, under a name in capitals that is not the export's own"
            )
    both = sorted({**own, **declared}.items(), key=lambda item: np.ndim(item[1]) > 0)
    return {name: np.asarray(value).tolist() for name, value in both}


def _header(parameters: Mapping[str, Any]) -> str:
    lines = ["/* Written by barrierlab export. Include decoder.h, and not this. */"]
    for name, value in parameters.items():
        if isinstance(value, list):
            # C has no empty arrays.
            numbers = ", ".join(map(str, np.ravel(value).astype(np.int64).tolist())) or "0"
            rows = [f"    {row.strip()}" for row in re.findall(r".{1,88}(?:, |$)", numbers)]
            lines += [f"\nstatic const int32_t {name}[] = {{", *rows, "};"]
        else:
            lines.append(f"#define {name} ({int(value) if isinstance(value, bool) else value})")
    return "\n".join(lines) + "\n"
