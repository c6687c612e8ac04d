"""Scores an x that another program has computed, beside our precoders on the same problems."""
