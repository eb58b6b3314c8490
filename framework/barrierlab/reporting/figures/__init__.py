"""Figures. `series` sorts the points, `curves` and `maps` make panels of them, and `page` draws
those with matplotlib. Every file, the LaTeX picture too, is made from a matplotlib figure.

Most of these modules import matplotlib, which is slow, and so are imported late.
"""
