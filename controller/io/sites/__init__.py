"""From a real site list to a radio map."""
