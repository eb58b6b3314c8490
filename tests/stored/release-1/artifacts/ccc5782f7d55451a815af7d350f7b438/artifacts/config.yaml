# barrierlab config, format 1
{code: hamming, code.field: null, code.m: 3, code.extended: false, channel: bsc, channel.p: 0.001,
  decoder: syndrome, scan.key: null, scan.values: null, stop.errors: 100, stop.frames: 10000000,
  stop.seconds: null, stop.precision: 0.5, sampler: stratified, messages: drawn, seed: 0,
  workers: null, executor: local, executor.address: null, label: mine, tracking.experiment: barrierlab,
  tracking.enabled: true, plot.x: null, plot.overlay: null, plot.map_errors: false,
  plot.by_errors: false, plot.beyond: null, plot.title: ''}
