"""One function for each offline command. It returns its result and its warnings, and prints nothing."""
