"""Typed Cython kernels, compiled into one subpackage for each instruction set."""
