# @package _global_
# Our best decoder on the same matrices.
label: the paper's code, joint_osd
decoder: joint_osd
