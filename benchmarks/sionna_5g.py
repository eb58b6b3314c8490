"""5G LDPC codes from their base tables, with puncturing and filler bits, beside Sionna.

    python benchmarks/sionna_5g.py --sionna PYTHON

PYTHON is an interpreter that has Sionna 2, whose package also holds the tables. Both sides decode
by 20 flooding iterations of sum-product, on their own noise. Exits with 1 if the encoders differ,
or if any |z| is 3.5 or more.
"""

import argparse
import json
import math
import subprocess
from typing import Any

import numpy as np

import barrierlab as bl

LARGEST_Z = 3.5
ITERATIONS = 20
# The base graph, k, the bits that are sent, and the points in dB.
CODES = [("bg1", 500, 1000, (1.25, 1.75, 2.0)), ("bg2", 200, 600, (0.5, 1.25, 1.75))]

SIONNA = """
import json, sys
from importlib.resources import files
from sionna.phy import channel, config, mapping, utils
from sionna.phy.fec import ldpc

graph, k, n, points, frames, iterations = json.loads(sys.argv[1])
config.seed = 1
encoder, source = ldpc.LDPC5GEncoder(k, n, bg=graph), mapping.BinarySource()
decoder = ldpc.LDPC5GDecoder(encoder, num_iter=iterations)
mapper, demapper = mapping.Mapper("qam", 2), mapping.Demapper("app", "qam", 2)
errors = dict.fromkeys(points, 0)
for ebn0_db in points:
    noise = utils.ebnodb2no(ebn0_db, 2, k / n)
    for start in range(0, frames, 100):
        messages = source([min(100, frames - start), k])
        llrs = demapper(channel.AWGN()(mapper(encoder(messages)), noise), noise)
        errors[ebn0_db] += int(utils.count_block_errors(messages, decoder(llrs)))
print(json.dumps({
    "table": str(files("sionna.phy.fec.ldpc.codes") / f"5G_{graph}.csv"),
    "lifting": encoder.z,
    "errors": list(errors.values()),
    "messages": messages.tolist(),
    "words": encoder(messages).tolist(),
}))
"""


def from_sionna(python: str, *setting: Any) -> dict[str, Any]:
    """Its table, its lifting, its wrong messages at each point, and some of its words."""
    command = [python, "-c", SIONNA, json.dumps([*setting, ITERATIONS])]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def rate_matched(table: str, lifting: int, k: int, sent: int) -> bl.ConstituentCode:
    """TS 38.212's first transmission: fillers after the message, and two block columns unsent."""
    whole = bl.make_code("matrix", path=table, lifting=lifting)
    fillers = range(k, whole.k)
    end = 2 * lifting + sent + len(fillers)
    return whole.rate_matched(
        shortened=fillers, punctured=[range(2 * lifting), range(end, whole.n)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sionna", metavar="PYTHON")
    parser.add_argument("--frames", type=int, default=4000, help="of Sionna; we run 5 times more")
    arguments = parser.parse_args()
    if arguments.sionna is None:
        print("Skipped: --sionna is not given.")
        return
    frames, is_met = arguments.frames, True
    decoder = bl.make_decoder("bp", schedule="flooding", iterations=ITERATIONS, early_stop=False)
    stop = bl.Stop(errors=None, frames=5 * frames)
    for graph, k, sent, points in CODES:
        theirs = from_sionna(arguments.sionna, graph, k, sent, points, frames)
        code = rate_matched(theirs["table"], theirs["lifting"], k, sent)
        words = np.delete(code.encode(theirs["messages"]), code.punctured, axis=1)
        is_same = np.array_equal(words, theirs["words"])
        is_met &= is_same
        print(f"{graph}, k={k}, {sent} bits sent; the same words: {is_same}")
        print("  Eb/N0   Sionna  message_bler      z     bler")
        for ebn0_db, errors in zip(points, theirs["errors"], strict=True):
            channel = bl.make_channel("awgn", ebn0_db=ebn0_db)
            result = bl.simulate(code, channel, decoder, stop=stop, workers=1)
            ours = result.message_bler
            pooled = (errors + ours * result.frames) / (frames + result.frames)
            variance = pooled * (1 - pooled) * (1 / frames + 1 / result.frames)
            z = (ours - errors / frames) / math.sqrt(variance) if variance else 0.0
            is_met &= abs(z) < LARGEST_Z
            rates = f"{errors / frames:8.4f} {ours:13.4f} {z:6.2f} {result.bler:8.4f}"
            print(f"{ebn0_db:7} {rates}", flush=True)
    raise SystemExit(not is_met)


if __name__ == "__main__":
    main()
