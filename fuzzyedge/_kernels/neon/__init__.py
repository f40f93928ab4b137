"""The kernels for 64-bit Arm processors."""
