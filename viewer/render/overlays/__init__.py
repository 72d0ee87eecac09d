"""Aids to reading a rig, drawn over the picture and never into the depth or id pass."""
