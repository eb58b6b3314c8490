"""What a decoder declares so that `export` can hand it over to hardware."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.core.mapping import MappedCode
from barrierlab.core.received import Received


@dataclass(frozen=True, kw_only=True)
class BitTrueModel:
    """A decoder's twin in C99, for one code, and the integers that the two have in common.

    Attributes:
        sources: C files, which are joined in this order after `stdlib.h`, `string.h` and the
            export's `decoder.h`. They define the function `decode` that it declares.
        parameters: Numbers and arrays of integers for them, by names in capitals.
        inputs: From a batch to all that the model gets of it: integers (frames, n, inputs).
        input_bits: Their width, in two's complement.
        states: From a batch to each frame's states (steps, size), as `decode` gives them to its
            observer. They come from the decoder itself, and not from the model.
        state_bits: Their width, in two's complement.
        description: What the inputs and the state are, for the export's README.

    Examples:
        >>> import barrierlab as bl
        >>> decoder = bl.make_decoder("bp", rule="min_sum", bits=6)
        >>> model = decoder.prepare_model(bl.make_code("repetition", n=3))
        >>> model.inputs(bl.Received(llrs=[[20, -1, 0.5]])).tolist()
        [[[31], [-4], [2]]]
    """

    sources: Sequence[Path]
    parameters: Mapping[str, ArrayLike]
    inputs: Callable[[Received], np.ndarray]
    input_bits: int
    states: Callable[[Received], Iterable[np.ndarray]]
    state_bits: int
    description: str

    def on_cells(self, code: MappedCode) -> "BitTrueModel":
        """A binary code's model, for batches of the cells that the code is mapped onto."""
        return replace(
            self,
            parameters={**self.parameters, "SYMBOLS_OF_LABEL": code.symbols_of_label},
            inputs=lambda received: self.inputs(code.demapped(received)),
            states=lambda received: self.states(code.demapped(received)),
            description=f"The positions are the bits of a binary code. Each {code.label_bits} form "
            "a label, highest bit first, which is written as the cells `SYMBOLS_OF_LABEL[label]`. "
            f"{self.description}",
        )
