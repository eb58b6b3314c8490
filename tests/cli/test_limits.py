"""Input past a stated limit is refused before the work starts.

Each request is so far past its limit that starting on it would exhaust memory or never end.
"""

import os
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("no_plots")

HUGE = 10**12


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        *(
            (f"info code={name} code.n={HUGE}", limit)
            for name, limit in {
                **dict.fromkeys(("ldpc", "ira", "gallager", "parity", "repetition"), "1,000,000"),
                **{"gldpc": "1,000,000", "bch": "65,536", "reed_solomon": "255"},
                "guaranteed": "4,096",
            }.items()
        ),
        ("info code=hamming code.m=99", "16"),
        ("info code=reed_muller code.m=99", "14"),
        (f"bounds n={HUGE} down=1 up=1", "16,384"),
        (f"design n={HUGE} bits=1", "65,536"),
        (f"run alphabet={HUGE}", "use 3 to 17"),
        (f"run code=parity code.field={2**61 - 1}", "256"),
        (f"run decoder=list decoder.size={HUGE}", "4,096"),
        (f"run code=reed_muller decoder=rpa decoder.size={HUGE}", "4,096"),
        ("run decoder=map", "codewords"),
        ("info code=matrix code.path=huge.alist", "256 MiB"),
        ("info code=matrix code.path=huge.npy", "256 MiB"),
        ("info code=cycle code.path=huge.txt", "256 MiB"),
    ],
)
def test_a_request_past_a_limit_is_refused_with_the_limit(shell, line, limit):
    if "huge" in line:
        file = Path(line.rpartition("=")[2])
        file.touch()
        os.truncate(file, 2**36)  # a hole, which takes no space
    assert limit in shell.refused(line)
    assert not Path("outputs").exists()
