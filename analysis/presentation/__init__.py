"""What every report shares.

- `page.py`: sections, and the page that `templates/` makes of them
- `style.py`: colours, panels and legends
- `estimate_plots.py`: estimates with their intervals, in panels
- `answer_plots.py`: a question's table as estimates, curves or a heat map
- `cases.py`: the rows that a question's findings speak of, with `answers.jinja`
- `lettering.py`: fitting a figure's text to its panels, in any script
- `subject.py`: the study that is being presented: its labels, units and sites
- `series.py`: a study's points, arranged along a key
- `wording.py`: facts into words, through templates such as `phrases.jinja`
- `description.py`: the opening paragraph and the methods
- `parameter_table.py`: the methods' table of the parameters in use
- `absence_report.py`: the words and marks for species that are missing from the start
"""
