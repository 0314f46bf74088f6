"""The report of a sensitivity analysis.

- `findings.py`: which keys have a clear effect on which outputs
- `figures.py`: the indices, their intervals, and each output against its leading key
- `report.py`: the sections of the page
- `sensitivity.jinja`: their words
"""
