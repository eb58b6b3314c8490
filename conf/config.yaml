# What is simulated when nothing else is asked for. Each plugin is an option of its groups, and
# `barrierlab COMMAND --help` shows the other keys with their defaults.
defaults:
  - hydra_defaults
  - _self_
  - code: composite
  - indicator: allerton192
  - residual: allerton192
  - channel: barrier
  - decoder: null
  - indicator_decoder: null
  - residual_decoder: null
  - experiment@_global_: null
