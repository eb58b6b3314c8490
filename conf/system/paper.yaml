# @package _global_
# The Allerton paper's decoder, on our own matrices of the paper's dimensions.
label: the paper's code and decoder
decoder: joint
