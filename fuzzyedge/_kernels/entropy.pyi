from fuzzyedge._reference import entropy as _twin

detect = _twin.detect
