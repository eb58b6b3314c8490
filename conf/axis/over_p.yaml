# @package _global_
channel.q: 0.004
scan.key: channel.p
scan.values: [1.0e-12, 1.0e-8, 1.0e-6, 1.0e-4, 1.0e-3]
