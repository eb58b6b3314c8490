# @package _global_
# 4 KiB in 22,300 cells, for BLER 1e-9 at p=1e-5 and q=0.023714.
# A winner of `barrierlab design n=22300 bits=32768 bler=1e-9 seconds=500 channel.q=0.023714`, continued with
# `seconds=6000`.
label: 4 KiB in 22,300 cells
code.shaped: true
code.zero_share: 0.314
code.heavy_parity: true
indicator: ldpc
indicator.n: 22300
indicator.k: 19990
indicator.degrees: [3, 4, 17]
indicator.fractions: [0.482, 0.322, 0.196]
indicator.seed: 2
indicator.distinct_columns: true
indicator.thorough: true
residual: bch
residual.n: 32768
residual.k: 32737
residual.length: 22300
decoder: joint_elimination
decoder.iterations: 100
decoder.priors: positions
decoder.rule: sum_product
decoder.retries: 1
messages: payload
