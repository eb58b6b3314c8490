# @package _global_
# 512 bytes in 2,947 cells, for BLER 1e-9 at p=1e-5 and q=0.023714.
# A winner of `barrierlab design bits=4096 bler=1e-9 seconds=560 channel.q=0.023714`.
label: 512 bytes in 2,947 cells
code.shaped: true
code.zero_share: 0.291
code.heavy_parity: true
indicator: ldpc
indicator.n: 2947
indicator.k: 2453
indicator.degrees: [3, 4, 15]
indicator.fractions: [0.447, 0.413, 0.141]
indicator.seed: 4
indicator.distinct_columns: true
residual: bch
residual.n: 4096
residual.k: 4083
residual.length: 2947
decoder: joint_elimination
decoder.priors: positions
decoder.retries: 6
decoder.osd: true
messages: payload
