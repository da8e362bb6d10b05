"""A user's file as text, and writing that never leaves half a file."""
