# Optuna tunes the scale of min-sum on an LDPC code at 2 dB. It needs barrierlab[optuna].
defaults:
  - override /code: ldpc
  - override /channel: awgn
  - override /decoder: bp
  - override /hydra/sweeper: optuna
  - _self_

code: {n: 576, k: 288}
channel: {ebn0_db: 2.0}
decoder: {rule: min_sum}
# Every trial meets the same frames, so that noise hardly moves the differences between them.
stop: {errors: null, frames: 20000}
objective: bler

hydra:
  sweeper:
    n_trials: 14
    direction: minimize
    sampler: {seed: 0, n_startup_trials: 6}
    params:
      decoder.scale: interval(0.3, 1.0)
