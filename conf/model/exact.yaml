# The optimum by branch and bound, for N ≤ 14.
name: exact
requires: [one_bit]
