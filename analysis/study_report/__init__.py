"""The report of a study. Its words are in the ``.jinja`` files.

- `report.py`: its sections, in order
- `questions.py`: what it asks at each point, and what the equations predict
- `findings.py`: the headline findings, each a tested claim
- `scenarios.py`: the focal species under each scenario, against the control
- `evolution.py`: the findings, table and figures on an evolving mimic
- `verdicts.py`: the table of verdicts
- `design_figures.py`: lines, rows of dots or heat maps, to suit the design
- `run_figures.py`: sample trajectories, the spread of runs, and the predators' behaviour
"""
