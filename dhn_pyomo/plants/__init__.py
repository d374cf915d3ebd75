"""The kinds of plant."""
