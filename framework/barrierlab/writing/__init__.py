"""The one way to write a file. The manual has the rule, under "What is replaced".

Every file is written through `replacing`, which by itself replaces nothing. A command that writes
a folder does so within `output_folder`, which adds the lock, its inputs and its `overwrite`.
"""

from barrierlab.writing.folders import output_folder
from barrierlab.writing.writer import remove, replacing, together, write_text, writer_of

__all__ = ["output_folder", "remove", "replacing", "together", "write_text", "writer_of"]
