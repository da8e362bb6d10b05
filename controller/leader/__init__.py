"""One team's decisions, as a state machine with no sockets and no clock of its own."""
