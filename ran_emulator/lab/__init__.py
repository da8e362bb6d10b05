"""Offline studies: baselines, calibration and the paper's figures."""
