"""Present values as an OSS exports them, and files that load a parameter sheet through it and undo it."""
