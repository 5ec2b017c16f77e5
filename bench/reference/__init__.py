"""Short NumPy versions of talweg's main algorithms, written to be read.

They take the same kind of steps as the C++ ones, without the scaling, the safeguards and the
verdicts. The tests check that the two agree, and `run_reference.py` times them.
"""
