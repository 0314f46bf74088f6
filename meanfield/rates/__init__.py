"""The one statement of the community's events.

events.py        the table of births, deaths, arrivals and outcomes of attacks
dynamics.py      the ODE's right-hand side, summed from that table
search_image.py  how an image changes encounters
timeline.py      a changing environment, as spans with constant parameters
presence.py      when a species is present, arrives and is lost
"""
