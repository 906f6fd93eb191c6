"""From blocks of samples to the record of an event."""
