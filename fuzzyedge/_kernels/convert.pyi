from fuzzyedge._reference import convert as _twin

gather = _twin.gather
quantize = _twin.quantize
narrow = _twin.narrow
luma = _twin.luma
