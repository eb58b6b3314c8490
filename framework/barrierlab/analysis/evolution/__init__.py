"""Density evolution: where message passing on ever longer codes stops working."""
