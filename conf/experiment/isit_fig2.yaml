# Fig. 2 of the ISIT paper: two_step, list and gmd on RM(2,7), with hard and with soft rpa.
# The paper names neither its LDPC code nor gmd's m. The code is our own, and m is 4.
defaults:
  - override /indicator: reed_muller
  - override /residual: ldpc
  - override /indicator_decoder: rpa
  - override /residual_decoder: peeling
  - _self_

indicator: {r: 2, m: 7}
residual: {n: 128, k: 64}
channel: {p: 0.04, q: 0.4}
stop: {errors: null, frames: 50000}
plot:
  by_errors: true
  beyond: 15
  title: RM(2,7) and a rate-1/2 LDPC code, p=0.04, q=0.4

hydra:
  sweeper:
    params:
      indicator_decoder.soft: false,true
      decoder: two_step,list,gmd
