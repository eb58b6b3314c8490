"""The one way to write a file. The manual has the rule, under "What is replaced".

Every file is written through `replacing`, which by itself replaces nothing. A command that writes
a folder does so within `output_folder`, which adds the lock, its inputs and its `overwrite`.
"""

from barrierlab.writing.folders import output_folder
from barrierlab.writing.inputs import Inputs, lost_input, note_input, noting_inputs
from barrierlab.writing.writer import (
    Writer,
    remove,
    replacing,
    set_aside,
    together,
    unused_name,
    write_text,
    writer_of,
)

__all__ = [
    "Inputs",
    "Writer",
    "lost_input",
    "note_input",
    "noting_inputs",
    "output_folder",
    "remove",
    "replacing",
    "set_aside",
    "together",
    "unused_name",
    "write_text",
    "writer_of",
]
