# At n=192: the paper's system, our best decoder on it, a designed code, ternary LDPC and zero_free.
defaults:
  - _self_

sampler: rare
stop:
  precision: 0.35
  frames: null
  seconds: 900
plot:
  panels: scan.key
  legend: below
  bounds: [converse, rcu]
  y_limits: [1.0e-22, 2]
  title: n=192. The paper's code has its dimensions and our own graphs.

hydra:
  sweeper:
    params:
      axis: over_q,over_p
      system: paper,paper_osd,designed,ternary_ldpc,zero_free
