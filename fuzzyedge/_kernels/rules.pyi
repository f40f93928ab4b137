from fuzzyedge._reference import rules as _twin

contrast_above = _twin.contrast_above
contrast_lookup = _twin.contrast_lookup
recall = _twin.recall
respond_to_features = _twin.respond_to_features
