from fuzzyedge._reference import masks as _twin

erode = _twin.erode
