"""Fuzzy sets, systems of IF-THEN rules, and the ``.fis`` files of MATLAB and Octave."""

from fuzzyedge.fuzzy._fis_reader import read_fis
from fuzzyedge.fuzzy._fis_writer import write_fis
from fuzzyedge.fuzzy._sets import (
    FuzzySet,
    bell,
    gaussian,
    s_shape,
    sigma,
    trapezoidal,
    triangular,
    truncated_gaussian,
)
from fuzzyedge.fuzzy._system import System
from fuzzyedge.fuzzy._variable import Variable

__all__ = [
    "FuzzySet",
    "System",
    "Variable",
    "bell",
    "gaussian",
    "read_fis",
    "s_shape",
    "sigma",
    "trapezoidal",
    "triangular",
    "truncated_gaussian",
    "write_fis",
]
