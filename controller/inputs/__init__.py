"""What the offline commands work from: a network, its counters, and what is wrong with them."""
