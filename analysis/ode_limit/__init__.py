"""The facts and figures of the questions on how the simulation approaches the ODE.

- `stability.py`: equilibria and cycles along a key
- `invasion.py`: the growth of rare mutants, and where selection takes k
- `large_size_limit.py`: the ODE with handling and search images
- `convergence.py`: errors against size or learning
- `linear_noise.py`: fluctuations about an equilibrium
- `gap.py`: the gap from the ODE, split by its sources

Each is worded by the template of the same name, and ``limit.jinja`` holds the notices they share.
"""
