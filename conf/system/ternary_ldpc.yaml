# @package _global_
# A linear code over GF(3) with the rate of the designed code: 142 log2(3) = 225.1 bits.
label: LDPC code over GF(3), bp
code: ldpc
code.n: 192
code.k: 142
code.field: 3
decoder: bp
