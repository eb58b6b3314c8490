# @package _global_
# 512 bytes in 2,971 cells, for BLER 1e-9 at p=1e-5 and q=0.023714.
# A winner of `barrierlab design bits=4096 bler=1e-9 seconds=600 channel.q=0.023714`.
label: 512-byte sector
code.shaped: true
code.zero_share: 0.314
indicator: ldpc
indicator.n: 2971
indicator.k: 2432
indicator.degrees: [4, 15]
indicator.fractions: [0.9, 0.1]
indicator.seed: 4
indicator.distinct_columns: true
residual: bch
residual.n: 4096
residual.k: 4083
residual.length: 2971
decoder: joint_elimination
decoder.iterations: 100
messages: payload
