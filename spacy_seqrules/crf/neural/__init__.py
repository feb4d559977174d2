"""The chain on top of a Thinc network."""
