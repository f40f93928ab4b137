from fuzzyedge._reference import convert as _twin

gather = _twin.gather
quantize = _twin.quantize
recover_bytes = _twin.recover_bytes
narrow = _twin.narrow
luma = _twin.luma
