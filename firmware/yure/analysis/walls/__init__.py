"""Wall-by-wall and panel-by-panel identification. docs/walls.md explains the method."""

from yure.analysis.walls.identify import Identification, PlanCurves, identify_walls

__all__ = ["Identification", "PlanCurves", "identify_walls"]
