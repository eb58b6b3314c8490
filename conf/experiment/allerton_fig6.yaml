# Fig. 6 of the Allerton paper, for `threshold`. It builds its own matrices, unless given files.
#
# The authors' matrices: indicator=matrix indicator.path=FILE residual=matrix residual.path=FILE
defaults:
  - override /indicator: allerton192
  - override /residual: allerton192
  - _self_

search:
  key: channel.q
  bler: 1.0e-4
  between: [1.0e-5, 0.1]
scan:
  key: channel.p
  values: logspace(1e-5, 1e-4, 10)
sampler: stratified

hydra:
  sweeper:
    params:
      decoder: two_step,joint
