"""What users write themselves, whichever engine runs it.

rule.py          `Rule`, the class to subclass for a rule of learning
declarations.py  the parameters and the state that a class declares
calls.py         running a rule's methods as plain Python, and explaining their mistakes
checks.py        what is refused before any run
"""
