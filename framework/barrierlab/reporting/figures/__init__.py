"""Figures: `curves` and `maps` make a `scene` of points, which `canvas` and `pgfplots` draw.

Those two, with `legends` and `styles`, import matplotlib, and so are imported late.
"""
