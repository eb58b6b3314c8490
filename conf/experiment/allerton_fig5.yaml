# Fig. 5 of the Allerton paper. It builds its own matrices, not the authors', unless given files.
#
# For n=256:              indicator=allerton256 residual=allerton256
# The authors' matrices:  indicator=matrix indicator.path=FILE residual=matrix residual.path=FILE
# Their published points: plot.overlay=FILE
defaults:
  - override /indicator: allerton192
  - override /residual: allerton192
  - _self_

channel:
  p: 1.0e-5
scan:
  key: channel.q
  values: logspace(1e-6, 0.1, 25)
# It stops at a precision of 0.2 unless stop.precision is given. That default is not repeated here,
# so that `sampler=plain stop.errors=1000` runs to its 1,000 errors.
sampler: stratified
stop:
  # Our matrices fail so rarely at low q that those points end here, with wide intervals.
  frames: 500000

hydra:
  sweeper:
    params:
      decoder: two_step,joint,joint_spa
