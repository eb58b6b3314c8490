import barrierlab as bl
from barrierlab.testing import check_decoder


def test_bit_flipping_keeps_the_contract():
    decoder = bl.make_decoder("bit_flipping")
    check_decoder(decoder, bl.make_code("ldpc", n=96), bl.make_channel("awgn", ebn0_db=4))
