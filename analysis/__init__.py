"""Statistics, figures and pages from a study's tables. Nothing here starts a simulation.

- `statistics/`: numbers only: estimates, intervals and tests
- `presentation/`: what all reports share: the page, the style and the wording
- `study_report/`: the report of a study
- `extinction/`: the reports of ``mimicry risk``
- `learning/`: the report of ``mimicry arena``
- `fitting/`: the report of ``mimicry fit``
- `ode_limit/`: the reports of ``mimicry limit``
- `sensitivity/`: the report of ``mimicry sensitivity``
- `reproduction/`: the figures of ``mimicry reproduce``
"""
