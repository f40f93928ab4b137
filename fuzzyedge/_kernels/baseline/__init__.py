"""The kernels for any processor: SSE2 on x86-64, plain C elsewhere."""
