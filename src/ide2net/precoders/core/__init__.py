"""What the algorithms share: their base classes, and all that wraps them from outside."""
