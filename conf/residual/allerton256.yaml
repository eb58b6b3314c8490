# The length and dimension of the residual code of the Allerton paper; the graph is our own.
defaults:
  - ldpc
  - _self_

n: 256
k: 130
