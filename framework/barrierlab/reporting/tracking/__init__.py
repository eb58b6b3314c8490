"""Tracking in MLflow.

MLflow itself is imported only in two child processes: `writer`, which `Tracker` starts, and
`server`, which `serve_tracking` starts.
"""

from barrierlab.reporting.tracking.pages import TrackingPages, serve_tracking
from barrierlab.reporting.tracking.runs import Run
from barrierlab.reporting.tracking.settings import Tracked, Tracking, tracking_of
from barrierlab.reporting.tracking.tracker import Tracker

__all__ = [
    "Run",
    "Tracked",
    "Tracker",
    "Tracking",
    "TrackingPages",
    "serve_tracking",
    "tracking_of",
]
