"""The parts of `verify`: a trial's days, what is left out of them, and what they show."""
