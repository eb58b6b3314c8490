# @package _global_
# Hydra writes nothing of its own unless it is asked to. These come before a preset in config.yaml,
# so that a preset can choose otherwise.
defaults:
  - _self_
  - override /hydra/hydra_logging: none
  - override /hydra/job_logging: none

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}
    subdir: jobs/${hydra.job.num}
  output_subdir: null
  job:
    chdir: false
