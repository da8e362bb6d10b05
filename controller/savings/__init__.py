"""What a plan would save, by a backtest; and what it did save, by a trial."""
