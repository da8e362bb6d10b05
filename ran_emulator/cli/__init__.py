"""The `ran-emulator` command. Heavy imports stay inside the commands that need them."""
