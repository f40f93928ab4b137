from fuzzyedge._reference import entropy_fit as _twin

fit_global = _twin.fit_global
fit_local = _twin.fit_local
