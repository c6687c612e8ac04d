"""One receiver, or family of receivers, a file."""
