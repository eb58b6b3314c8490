# @package _global_
# 512 bytes in 2,976 cells, quasi-cyclic, for BLER 1e-9 at p=1e-5 and q=0.023714.
# A winner of `barrierlab design bits=4096 bler=1e-9 lifting=32 seconds=600 channel.q=0.023714`.
label: 512-byte sector, quasi-cyclic
code.shaped: true
code.zero_share: 0.263
indicator: ldpc
indicator.n: 2976
indicator.k: 2464
indicator.degrees: [4, 16]
indicator.fractions: [0.903, 0.097]
indicator.seed: 2
indicator.lifting: 32
residual: bch
residual.n: 4096
residual.k: 4083
residual.length: 2976
decoder: joint_elimination
decoder.iterations: 100
messages: payload
