"""Scores of edge maps against known boundaries: the BSDS500 protocol, and Pratt's figure of merit.

References
----------
P. Arbeláez, M. Maire, C. Fowlkes and J. Malik, "Contour detection and hierarchical image
segmentation", IEEE TPAMI 33(5), 2011.
"""

from fuzzyedge.evaluation._evaluate import evaluate
from fuzzyedge.evaluation._inputs import read_truth
from fuzzyedge.evaluation._merit import figure_of_merit
from fuzzyedge.evaluation._scores import Scores

__all__ = ["Scores", "evaluate", "figure_of_merit", "read_truth"]
