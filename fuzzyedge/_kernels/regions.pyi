from fuzzyedge._reference import regions as _twin

smooth = _twin.smooth
minmax = _twin.minmax
contours = _twin.contours
find_crossovers = _twin.find_crossovers
