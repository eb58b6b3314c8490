# Three decoders on a code of the Allerton paper's dimensions: a first curve, in seconds.
scan:
  key: channel.q
  values: logspace(0.005, 0.1, 7)
stop:
  frames: 100000

hydra:
  sweeper:
    params:
      decoder: two_step,joint,joint_spa
