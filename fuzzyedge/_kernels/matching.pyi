from fuzzyedge._reference import matching as _twin

thin = _twin.thin
match = _twin.match
