from fuzzyedge._reference import adaptive as _twin

detect = _twin.detect
