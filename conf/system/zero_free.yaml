# @package _global_
# No word holds a 0, and one parity check fills one erasure.
label: zero_free, one parity check
code: zero_free
residual: parity
residual.n: 192
decoder: two_step
