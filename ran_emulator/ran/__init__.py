"""The running RAN as a state machine: traffic, base stations and UE reports."""
