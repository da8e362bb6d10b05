"""The radio model: pure functions over arrays."""
