"""The operator's side: leaders, the offline planner and `bpsctl`."""
