# @package _global_
# A winner of `barrierlab design n=192 bits=225 shaped=false channel.p=1e-5 channel.q=0.023714`.
label: designed code, joint_osd
indicator: ldpc
indicator.n: 192
indicator.k: 134
indicator.degrees: [4, 5]
indicator.fractions: [0.5, 0.5]
indicator.even_rows: true
indicator.seed: 0
residual: ldpc
residual.n: 192
residual.k: 188
residual.column_weight: 4
residual.seed: 1
decoder: joint_osd
messages: payload
