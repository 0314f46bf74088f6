"""The foraging rule: from prey densities to attack probabilities.

forager.py           the rule's inputs and outputs
rule.py              the gain, and Dinkelbach's method for its maximum
selectivity.py       the inner step: how readily to attack the mimicry complex
trial.py             what one trial policy proves about the best one
encounter.py         the rule's yes or no for one prey, for individual predators
estimates.py         its quick answers, from tables
one_mimic.py         and quicker ones for a single mimic
attack_bounds.py     bounds on the policy, for counted predators
paper_grid.py        the rule on Sun & Ke's grid of attack probabilities
signal_detection.py  attack probabilities from a threshold on a noisy signal
"""
