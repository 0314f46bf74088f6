"""The commands of ``mimicry``. They import their work when called, so that --help is quick.

main.py         the list of commands, and how errors end one
options.py      the arguments that commands share, and `question`, which makes each command
studies.py      demo, init, run and report
arena.py        mimicry arena
fit.py          mimicry fit
risk.py         mimicry risk
limit.py        mimicry limit
sensitivity.py  mimicry sensitivity
reproduce.py    mimicry reproduce
app.py          mimicry app
terminal.py     results as short text
"""
