"""What predators learn.

curves.py   learning curves, and the prey that are killed on the way
figures.py  those curves, and the outcomes along a swept key
arena.py    the arena's findings, which ``arena.jinja`` words
"""
