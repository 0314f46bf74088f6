"""The rules of learning. Each predator has an object of one, which holds what it has learned.

A built-in rule is a file and a class, named as in `RULES`. In reading order:

    pavlovian.py  the example to copy: it is a `Rule`, as a user would write it
    informed.py   a predator that does not learn, and the steps that every rule has
    own.py        how a predator follows a `Rule`
    densities.py  learning how common each prey is
    signal.py     learning a threshold on a noisy signal
"""
