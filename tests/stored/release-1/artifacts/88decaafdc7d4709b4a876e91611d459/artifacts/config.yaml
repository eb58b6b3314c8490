# barrierlab config, format 1
{code: hamming, code.field: null, code.m: 3, code.extended: false, channel: awgn,
  channel.ebn0_db: 3.0, decoder: syndrome, scan.key: null, scan.values: null, stop.errors: 5,
  stop.frames: 10000000, stop.seconds: null, stop.precision: null, sampler: plain,
  messages: drawn, seed: 0, workers: null, executor: local, executor.address: null,
  label: null, tracking.experiment: barrierlab, tracking.enabled: true, plot.x: null,
  plot.overlay: null, plot.map_errors: false, plot.by_errors: false, plot.beyond: null,
  plot.title: ''}
