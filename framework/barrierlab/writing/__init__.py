"""The one way to write a file. The manual has the rule, under "What is replaced".

Every file is written through `replacing`, which by itself replaces nothing. A command that writes
a folder does so within `output_folder`, which adds the lock, its inputs and its `overwrite`.
"""

from barrierlab.writing.folders import lock_of, output_folder
from barrierlab.writing.inputs import (
    Inputs,
    leaves_of,
    lost_input,
    note_input,
    noting_inputs,
    path_named_by,
)
from barrierlab.writing.writer import (
    Writer,
    remove,
    replacing,
    together,
    unused_name,
    write_text,
    writer_of,
)

__all__ = [
    "Inputs",
    "Writer",
    "leaves_of",
    "lock_of",
    "lost_input",
    "note_input",
    "noting_inputs",
    "output_folder",
    "path_named_by",
    "remove",
    "replacing",
    "together",
    "unused_name",
    "write_text",
    "writer_of",
]
