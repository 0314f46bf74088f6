"""Running work on this machine or a cluster, and storing it as it finishes.

runner.py        `Runner`, through which every study and question does its work
tasks.py         cutting replicates into tasks of about a second
chunks.py        doing a task, and the tables that it returns
similarity.py    what those tables hold of an evolving mimic's k
store.py         the folder of chunks
manifest.py      what a folder holds, and why other work may not use it
workers.py       threads, processes and the progress bar
machine.py       the default number of workers, and ending them with their parent
compiling.py     the first compilation: a second process for it, and the notice
cluster.py       Dask workers
own_predator.py  a study's classes of predator, as they are described and recorded
own_code.py      sending a user's class to workers, and noticing changes to it
generators.py    seeding the random generators that such a class draws from
columns.py       one type for each column that such a class records
values.py        the results of a function as JSON
"""
