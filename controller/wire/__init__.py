"""MQTT topics and messages. Nothing here imports numpy, so that `bpsctl` starts fast."""
