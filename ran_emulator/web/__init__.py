"""The live map: a read-only page of what the emulator knows."""
