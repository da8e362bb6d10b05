"""The emulated radio network and the lab around it."""
