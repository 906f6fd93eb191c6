"""Stand-ins for chips and pins that answer as the parts do, so that a node runs without a Pi.

A chip's emulator is the class `Emulator` in the file that has the chip's name.
"""
