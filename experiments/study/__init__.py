"""From a study file to checked points. The files, in reading order:

study        `Study`, the public class
design       crosses the scenarios, the table of points, the sweep and the classes
point        one combination of values, with its seed
settings     the keys that every system has
catalog      the systems and the presets
layers       merges the defaults, the file and later changes
keys         splits and joins dotted keys
schema       finds the parameter that a key names, and words the errors
scenarios    the tables of ``[scenario.NAME]``
sweep        the values of ``[sweep]``
ranges       the intervals of ``[ranges]``
point_table  a table of points, with its site names
predator_classes  a user's own predators, and the keys that they declare
report_keys  the title, focus, control, labels and units, which change no run
units        the unit of a key or a column, and the defaults that have one
checks       refuses a study that is too large or has no effect
cost         the seconds that a run takes
limits       the sizes that are too large
cautions     warns of settings that are easily misread
identity     which values seed and name a point
study_file   reads TOML and ``--set``, and mends slips of typing
csv_file     finds the header and the cells of a table, however it was saved
text         decodes a file
numbers      reads decimal points and decimal commas
number_lists keeps a typed list from being split at a decimal comma
written_out  a study as the tables of a study file
display      a study in a notebook
"""
