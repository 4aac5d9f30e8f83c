"""Devices: their working graphs, error rates and gates, and layouts on them."""
