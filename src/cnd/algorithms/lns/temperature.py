"""The cooling schedule that every annealer of `lns` follows."""


def cooled(first: float, last: float, progress: float) -> float:
    """The value falls geometrically from the first to the last, as progress goes from 0 to 1."""
    return float(first * (last / first) ** progress)
