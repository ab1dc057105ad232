from gchem._equations import Equations
from gchem._lu import Analysis

class Newton:
    def __init__(self, equations: Equations, analysis: Analysis) -> None: ...
