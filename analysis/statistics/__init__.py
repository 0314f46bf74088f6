"""Numbers from tables: estimates, intervals and tests. Nothing here draws.

- `tables.py`: a study's results, as the rest of the analysis takes them
- `absence.py`: the species that are missing when the runs begin, or that the study removes
- `intervals.py`: confidence intervals of a mean and of a share
- `claims.py`: tests of claims that are picked from many
- `picking.py`: the rows of a table that clearly differ from a null value
- `time_lost.py`: the share of the time for which a species is missing
- `summary.py`: the table of ``summary.csv``
- `environmental.py`: the environmental and demographic parts of variance and risk
- `points.py`: each point's risk of any loss, and its verdicts on means
- `contrasts.py`: each scenario against the control
- `evolution.py`: where an evolving mimic's k went, and what that did to the risk
- `false_belief.py`: whether belief in a lost or rare model spares a mimic
- `outcomes.py`: what counts as a loss
- `survival_curves.py`: Kaplan-Meier curves, medians and restricted means
- `lifetimes.py`: those for every point of a study, and which species goes first
- `stopping.py`: adding replicates until an interval is narrow
- `gaffke.py`: Gaffke's interval of a bounded mean
- `sequential_tests.py`: tests that a risk is above or below a level
- `splitting.py`: a rare risk from multilevel splitting
- `estimates.py`: contrasts and power laws
- `sensitivity_indices.py`: the indices of Morris and of Sobol
- `oscillation.py`: periods, amplitudes and spectra
"""
