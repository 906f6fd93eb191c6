"""From a recorded event to the lamp and the outbox."""
