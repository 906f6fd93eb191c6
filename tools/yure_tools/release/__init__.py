"""The release owner's keys and repository."""
