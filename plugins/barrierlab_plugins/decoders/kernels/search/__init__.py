"""Kernels of the decoders that search for the likeliest codeword."""
