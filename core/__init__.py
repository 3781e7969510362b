"""The device: integer-only kernels, one module for each stage of the chain."""
