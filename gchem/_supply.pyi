from gchem.network.expression import Floats
from gchem.solver.pairs import Pairs

class Supply:
    def __init__(self, pairs: Pairs, values: Floats, k: Floats) -> None: ...
