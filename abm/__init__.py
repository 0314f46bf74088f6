"""The stochastic engines. They import only `meanfield`.

batch.py        what an engine is asked for, and what it returns
randomness.py   each replicate's random stream
own/            what users write themselves: `Rule`, and its parameters
readable/       the community as a Mesa model; read this first
compiled/       the same process, fast
other_systems/  the three earlier papers' systems with whole individuals
"""
