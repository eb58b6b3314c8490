"""Compares two decoders on a barrier code with the Python API alone: no Hydra, no MLflow."""

import barrierlab as bl


def main() -> None:
    code = bl.make_code(
        "composite",
        indicator=bl.make_code("ldpc", n=96, k=72),
        residual=bl.make_code("ldpc", n=96, k=48),
    )
    print(f"n={code.n}, {code.bits_per_word:.1f} bits per word")
    for name in ("two_step", "joint"):
        for q in (0.02, 0.05):
            channel = bl.make_channel("barrier", p=1e-5, q=q)
            result = bl.simulate(code, channel, bl.make_decoder(name), stop=bl.Stop(errors=50))
            interval = f"{result.bler_low:.2e} to {result.bler_high:.2e}"
            print(f"{name:8}  q={q}  BLER {result.bler:.2e}  ({interval})")


# macOS and Windows start workers by importing this file again.
if __name__ == "__main__":
    main()
