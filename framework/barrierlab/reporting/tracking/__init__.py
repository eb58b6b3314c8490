"""Tracking in MLflow, which only the child processes `export` and `server` import."""

from barrierlab.reporting.tracking.pages import serve_tracking
from barrierlab.reporting.tracking.runs import Run
from barrierlab.reporting.tracking.settings import Tracked, Tracking, tracking_of
from barrierlab.reporting.tracking.tracker import Tracker

__all__ = ["Run", "Tracked", "Tracker", "Tracking", "serve_tracking", "tracking_of"]
