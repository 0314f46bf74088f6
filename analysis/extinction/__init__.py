"""The facts and figures of the questions on extinction risk.

- `survival.py`: how long populations last, and which goes first
- `risk_map.py`: risk over a key and size
- `safe_size_and_range.py`: the two searches for a safe setting
- `single_risks.py`: replicates to a chosen precision, and risks too small to count

Each is worded by the template of the same name, and ``risk.jinja`` holds the phrases they share.
"""
