from fuzzyedge._reference import filters as _twin

correlate = _twin.correlate
