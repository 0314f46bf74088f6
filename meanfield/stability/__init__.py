"""Equilibria, their stability, and how both change along a parameter. In reading order:

equilibrium_conditions  the equations and bounds that an equilibrium meets
equilibria              solves them, and finds the eigenvalues
branches                follows one branch along a parameter, and locates its bifurcations
continuation            every branch, and the ranges in which one is stable
bistability             where a cycle coexists with a stable equilibrium
invasion                the growth rate of a rare mutant of another k, on the resident's attractor

All of them take the community before any event or variation.
"""
