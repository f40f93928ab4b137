from fuzzyedge._reference import competitive_stages as _twin

smooth = _twin.smooth
features = _twin.features
memberships = _twin.memberships
classify = _twin.classify
despeckle = _twin.despeckle
