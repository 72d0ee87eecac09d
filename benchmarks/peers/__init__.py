"""The same crowd in other tools, each checked against ours before it is timed.

None of them samples our keys, so they are handed ready-made joint angles or matrices and are
charged only for what follows. That can only flatter them.
"""
