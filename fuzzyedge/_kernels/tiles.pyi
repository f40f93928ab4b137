from fuzzyedge._reference import tiles as _twin

blend_tiles = _twin.blend_tiles
