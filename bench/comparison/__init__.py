"""Runs talweg and its peers on a folder of model files. `bench/compare.py` is the command."""
