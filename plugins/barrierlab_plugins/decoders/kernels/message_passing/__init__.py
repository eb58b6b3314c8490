"""Kernels of the decoders that iterate on a Tanner graph: `bp`, `joint` and `joint_spa`."""
