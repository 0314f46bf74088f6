"""Is the ODE the limit of the stochastic process, and why do they differ?

points.py            the points that a question needs
runs.py              their runs, and the equations that those tend to
gap.py               the gap from the ODE, split by its source
large_size_limit.py  the ODE with handling and search images
convergence.py       errors against size or learning
linear_noise.py      fluctuations about an equilibrium
stability.py         equilibria, boundaries and cycles, with no simulation
invasion.py          which rare mutants of another k can invade, likewise
"""
