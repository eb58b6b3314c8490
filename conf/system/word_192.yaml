# @package _global_
# 255 bits in 192 cells, for BLER 1e-4 at p=1e-5 and q=0.023714.
# A winner of `barrierlab design n=192 bler=1e-4 channel.q=0.023714`.
label: 255 bits in 192 cells
code.shaped: true
indicator: ldpc
indicator.n: 192
indicator.k: 151
indicator.column_weight: 6
indicator.seed: 6
indicator.even_rows: true
indicator.distinct_columns: true
residual: ldpc
residual.n: 192
residual.k: 189
residual.column_weight: 3
residual.seed: 7
decoder: joint_osd
messages: payload
