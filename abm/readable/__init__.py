"""The community as a Mesa model: the process stated plainly, for reading and for subclassing.

It shares the parameters, the foraging rule, the mean chance of an attack over signals and the
timeline of changes with the compiled engine, and nothing else, so each is a check on the other.

In reading order:

    predator.py     one predator, and the methods that a subclass overrides
    rules/          how it learns, with a file for each rule
    prey.py         one prey species
    ladder.py       one whose k evolves
    model.py        the community, and the rates of its events
    environment.py  events, seasons and random years
    losses.py       when each species is lost, and for how long
    schedule.py     exact timing
    searchers.py    the searching predators, pooled by their attention
    records.py      what is recorded, and Mesa's DataCollector
    keywords.py     the model's keyword arguments
    own_class.py    a user's own class of predator, and the parameters that it declares
    engine.py       replicates for a study
"""
