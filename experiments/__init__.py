"""Studies, running, result folders and the command line. In reading order:

study/         from a study file to checked points
presets/       each system's defaults, and example studies
files.py       users' paths, and writing files whole
running/       the one way to run: workers, tasks and the store
results/       `run`, and the results and answers that users hold
extinction/    the questions of ``mimicry risk``
ode_limit/     the questions of ``mimicry limit``
learning/      ``mimicry arena``
fitting/       ``mimicry fit``
sensitivity/   ``mimicry sensitivity``
reproduction/  ``mimicry reproduce``
cli/           the commands
app/           the Mesa model in a browser
"""
