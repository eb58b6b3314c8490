"""Exports of saved counts: tables, plots and MLflow runs."""
