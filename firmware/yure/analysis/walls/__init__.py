"""Wall-by-wall and panel-by-panel identification. docs/walls.md explains the method.

`identify` runs the steps: `readings` prepares the channels, `stiffness` cuts the record into
`spectral_window`s and fits them by `likelihood`, `forces` and `deformation` give the loops, and
`loss` and `twist` judge the result. A member is a wall line or a floor panel.

A number that names no source is empirical: set by judgement, and checked on the simulated houses
of tests/support/wall_study.py. None has been checked on a real house.
"""

from yure.analysis.walls.identify import Identification, PlanCurves, identify_walls

__all__ = ["Identification", "PlanCurves", "identify_walls"]
