"""The audit of the tree on capacity levels.

A *design* takes one level of each choice, or a mixture of the two levels of a divisible choice. It
keeps two rules: an asset's later choices stay at their lowest levels unless the first opens it, and
if it must be built and has digits, one of those is above its lowest.

`choices.py` checks that every plan has a design that holds its loads and costs no more. `cuts.py`
checks that each cut holds for every design that can carry the demand, and `tree.py` bounds boxes of
such designs. Plans are taken to have no cycles, so that no path loads a row twice.
"""
