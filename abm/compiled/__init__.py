"""The community's fast engine. `engine.simulate` is the way in.

thinning.py       the exact sampler of events
world.py          the state of a run: counts, clock and extinctions
ladders.py        the total of an evolving mimic's classes
channels.py       the community's events, as the sampler's table
demography.py     crowding by several rivals, and events with several changes
driver.py         the event loop, through spans and recorded times
holling.py        counted predators
pools.py          how individual predators are stored
rules/            how they decide and learn
own/              compiling a user's rule
behaviour.py      what one does at each event
individuals.py    their kernel, and what is recorded of them
interventions.py  what an event of the environment does
assembly.py       from parameters to arrays
engine.py         running a job
arena.py          single predators that learn among prey held at fixed densities
trials.py         single predators in the trials of an experiment, for fitting
stepwise.py       one run that can be advanced and copied, for splitting
"""
