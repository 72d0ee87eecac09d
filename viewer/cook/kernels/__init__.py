"""The formulas of the transform model.

A kernel takes a batch's matrices so far, as planes shaped (4, 3, members, lanes, times), which it
may overwrite, and returns them with its own factor multiplied in on the left. So each matrix
leads from some inner space to the world. In shapes, `...` stands for members, lanes, times.
"""
