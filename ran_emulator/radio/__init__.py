"""Ground truth: ITU propagation and the networks built from it."""
