"""`blimpctl fit`: from flights to a better airship file.

takes.py reads the flights, tape.py cleans and smooths them, and unknowns.py lists what is sought. misfit.py
flies the model (drive.py and dynamics.py) beside the flight, solve.py makes the difference least, and
judge.py decides what the data can tell. predict.py tests the result on data that was set aside.
"""
