# @package _global_
# 257 bits in 192 cells, for BLER 1e-4 at p=1e-5 and q=0.023714.
# The winner of `barrierlab design n=192 bler=1e-4 effort=1000 channel.q=0.023714`.
label: 257 bits in 192 cells
code.shaped: true
indicator: ldpc
indicator.n: 192
indicator.k: 156
indicator.degrees: [4, 5]
indicator.fractions: [0.5, 0.5]
indicator.seed: 10
indicator.even_rows: true
indicator.distinct_columns: true
residual: ldpc
residual.n: 192
residual.k: 185
residual.column_weight: 6
residual.seed: 11
decoder: joint_osd
decoder.attempts: 400
decoder.payload_only: true
messages: payload
