"""Editable objects. `Scene` and `Node` are what users see; `Network` holds and edits the
definitions behind them, and `compile` turns those into recipes."""
