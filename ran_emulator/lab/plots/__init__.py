"""The lab's plots, drawn from its rows."""
