# At n=192: the paper's system, our best decoder on it, a designed code, ternary LDPC and zero_free.
defaults:
  - _self_

channel:
  p: 1.0e-5
scan:
  key: channel.q
  values: [0.01, 0.016, 0.023714, 0.034, 0.048, 0.068, 0.1]
sampler: stratified
stop:
  precision: 0.3
  frames: 300000
plot:
  title: n=192, p=1e-5. The paper's code has its dimensions and our own graphs.

hydra:
  sweeper:
    params:
      system: paper,paper_osd,designed,ternary_ldpc,zero_free
