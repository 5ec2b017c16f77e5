"""Importing this module raises ImportError on a CPU that cannot run the core."""

X86_LEVEL: int
