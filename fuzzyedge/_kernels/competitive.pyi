from fuzzyedge._reference import competitive as _twin

detect = _twin.detect
