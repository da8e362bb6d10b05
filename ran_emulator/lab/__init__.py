"""Offline experiments on true gains: calibration, comparisons, the paper's evaluation and energy."""
