"""Parameters, the foraging rule and every deterministic system. In reading order:

system         what the runner needs to know about a published system
community      the parameters of the mimicry community
environment    the tables that change them with time
ladder         an evolving mimic, as classes with their own k
quantities     the dimension and the meaning of a parameter
errors         the error for bad input
foraging/      from prey densities to attack probabilities
rates/         the one statement of the community's events
ode/           solving the community's ODE
stability/     its equilibria, and how they change along a parameter
large_size/    the extended ODE and linear noise
other_systems/ Seno & Kohno, Kumazawa et al., and Merilaita & Kaitala
jit/           how numba compiles the kernels

`seno_kohno_theory` and `kumazawa_theory` are the public names of two files in other_systems/.
"""
