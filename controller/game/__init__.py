"""The two policies and the order of play, shared by the planner and the leaders."""
