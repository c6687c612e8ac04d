"""Where H comes from: fading models, 3GPP scenarios and the user's files."""
