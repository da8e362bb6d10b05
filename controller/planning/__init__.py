"""Plans and schedules, made offline."""
