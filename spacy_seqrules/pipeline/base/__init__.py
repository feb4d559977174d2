"""What the components share: their base classes, serialization and compiled rules."""
