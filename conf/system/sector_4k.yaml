# @package _global_
# 4 KiB in 22,450 cells, for BLER 1e-9 at p=1e-5 and q=0.023714.
# A winner of `barrierlab design bits=32768 bler=1e-9 seconds=1700 channel.q=0.023714`.
label: 4 KiB sector
code.shaped: true
code.zero_share: 0.291
indicator: ldpc
indicator.n: 22450
indicator.k: 20008
indicator.degrees: [3, 4, 16, 17, 24]
indicator.fractions: [0.183, 0.697, 0.029, 0.046, 0.045]
indicator.seed: 2
indicator.distinct_columns: true
residual: bch
residual.n: 32768
residual.k: 32737
residual.length: 22450
decoder: joint_elimination
decoder.iterations: 100
messages: payload
