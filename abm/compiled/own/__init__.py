"""Compile the methods of a user's `Rule`, for `rules/own.py` to call.

sources.py      a method with the constants and functions that it uses, as they are now
refusals.py     why a method cannot be compiled, in the user's terms
compiler.py     the methods as one function with an address
"""
