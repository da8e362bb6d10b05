"""What ties a leader to the world: MQTT, scheduler, metrics, HTTP and storage."""
