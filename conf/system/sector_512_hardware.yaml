# @package _global_
# 512 bytes in 3,040 cells, quasi-cyclic and with 6-bit messages, for BLER 1e-9 at p=1e-5, q=0.023714 and stuck=1e-4.
# A winner of `barrierlab design bits=4096 bler=1e-9 lifting=32 width=6 seconds=600 channel=faulty channel.stuck=1e-4
# channel.cell.p=1e-5 channel.cell.q=0.023714`.
label: 512-byte sector for hardware
code.shaped: true
code.zero_share: 0.259
code.heavy_parity: true
indicator: ldpc
indicator.n: 3040
indicator.k: 2496
indicator.degrees: [4, 5, 16]
indicator.fractions: [0.5, 0.413, 0.087]
indicator.seed: 0
indicator.lifting: 32
residual: bch
residual.n: 4096
residual.k: 4023
residual.length: 3040
decoder: joint_elimination
decoder.priors: positions
decoder.retries: 6
decoder.bits: 6
messages: payload
