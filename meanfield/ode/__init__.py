"""Solving the community's ODE, and finding where an orbit ends up. In reading order:

system           the community as a `System`, with `solve`
solver           runs either scheme through the environment's changes
start            where runs begin: the attractor that is reached from `initial`
allowance        how much work the exact scheme may do
losses           the first time at which a density falls below a floor
paper_scheme     Sun & Ke's fixed steps
exact_scheme     adaptive steps that locate each switch of the foraging rule
regime           the smooth pieces between the switches
switching        the passage from one piece to the next
sliding          Filippov's rule for an orbit that stays on a switch
boundary_layers  where the foraging rule is continuous but nearly jumps
poincare         notices a closed cycle, so that its later periods can be skipped
attractors       whether an orbit ends at rest or on a cycle
step_doubling    the integrator of the two small systems in other_systems
"""
