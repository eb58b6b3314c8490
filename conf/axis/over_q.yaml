# @package _global_
channel.p: 1.0e-5
scan.key: channel.q
scan.values: [0.001, 0.004, 0.01, 0.023714, 0.048, 0.1]
