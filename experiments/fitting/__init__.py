"""Which values of a rule of learning explain an experiment's trials, and how well?

trial_table.py  reading and checking the table of trials
candidates.py   the rules to fit, the keys that each uses, and the study with fitted values
likelihood.py   the likelihood within the ranges, and its maximum
no_learning.py  the alternative: a constant chance for each prey
uncertainty.py  intervals, and fits to simulated trials
curves.py       attacks against trial, observed and simulated
steps.py        those, as pieces of work for one rule
fit.py          the question
"""
