"""The designed systems are rebuilt from their recipes as they were when they were measured."""

import pytest

import barrierlab as bl
from barrierlab.cli.config.composition import compose
from barrierlab.experiments.folders import save_config
from barrierlab.experiments.settings import Settings


@pytest.mark.parametrize(
    ("name", "cells", "bits", "digests"),
    [
        ("word_192", 192, 255, ["5c521fd611c0", "6e619e1c2c3e"]),
        ("word_192_257", 192, 257, ["e26ac8bceb95", "d2fdf38bbc2f"]),
        ("sector_512", 2971, 4096, ["6afa22640694", "7e568e1f4964"]),
        ("sector_512_2947", 2947, 4096, ["867a95987b5c", "c4ad1bd541d1"]),
        ("sector_512_qc", 2976, 4096, ["4658fd7624a6", "61d9e0d92649"]),
        ("sector_512_hardware", 3040, 4096, ["d9379fa5b585", "a91b8efa2485"]),
        pytest.param(
            "sector_4k", 22450, 32768, ["a2f7ff8fb761", "cc116a7a2739"], marks=pytest.mark.slow
        ),
        pytest.param(
            "sector_4k_22300",
            22300,
            32768,
            ["c74e7f87d4ad", "48a95e9db86b"],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_preset_has_the_measured_matrices_and_stores_its_bits(name, cells, bits, digests, rng):
    setup = compose([f"system={name}"], Settings).single(("code", "channel", "decoder"))
    code, channel = setup.code, bl.make_channel("barrier", p=1e-5, q=0.023714)
    assert code.n == cells and code.payload_bits >= bits
    assert [each.digest[:12] for each in code.matrices.values()] == digests
    messages = rng.integers(2, size=(16, code.payload_bits))
    received = channel.prepare(code).transmit(code.encode(messages), rng)
    assert (code.recover(setup.decoder.prepare(code)(received).words) == messages).all()


@pytest.mark.parametrize("last", [3, [3, 4]])
def test_a_saved_config_has_one_key_a_line(tmp_path, last):
    save_config(file := tmp_path / "system.yaml", {"code": "ldpc", "code.degrees": last}, {})
    assert file.read_text().splitlines()[1:] == ["code: ldpc", f"code.degrees: {last}"]
