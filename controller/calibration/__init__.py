"""The model, fitted to a network's counters."""
