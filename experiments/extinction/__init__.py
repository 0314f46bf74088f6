"""Questions about extinction. Each takes a study and returns an `Answer`.

inputs.py           checking a question's options, and choosing its points
dry_run.py          what a question would cost
survival.py         survival curves, from a study's runs
risk_map.py         the risk over k and size
run_until.py        replicates until an interval is narrow; the simplest adaptive search
trials.py           the sequential tests that the next two share
safe_size.py        the smallest safe size
safe_range.py       the safe range of k
rare_extinction.py  small risks, by multilevel splitting
splitting.py        growing one tree of runs
importance.py       how near a run is to an extinction
"""
