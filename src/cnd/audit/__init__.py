"""The checker of proofs. It shares no code with the solvers, and takes no bound from them.

A *box* is a set of designs: each arc is shut (0), built (1) or undecided (2). The ledger holds
boxes that cover all designs, each with a bound that was computed here.
"""
