"""The report of ``mimicry fit``.

verdicts.py     whether a rule describes the trials, and whether it beats another
figures.py      the curves, and the recovery of known values
report.py       the sections
findings.jinja  their words
"""
