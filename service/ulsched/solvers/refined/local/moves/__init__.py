"""The moves of the local search, one to a file.

Each writes a `Draft` at random and returns whether there is anything to try. `annealing.py` fills
the draft's vacancies, evaluates it and decides. Moves that change chunks share `stretch.py`.
"""
