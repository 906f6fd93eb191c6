"""What a user of each other package would write. These run in a venv of their own."""
