"""The physics: constellations, alphabets, channels, receivers and error rates."""
