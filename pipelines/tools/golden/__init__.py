"""Seeded golden values at a small size, which tell whether a change has moved a number.

`parts.py` measures each precoder, stage of the link and estimator alone, and holds it tightly.
`chains.py` runs each study's own stages. `stored.py` keeps the values, and says which studies a
change has reached.
"""
