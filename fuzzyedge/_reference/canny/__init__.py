"""Canny's detector (1986), with the arithmetic and the ties of OpenCV's or of scikit-image's."""
