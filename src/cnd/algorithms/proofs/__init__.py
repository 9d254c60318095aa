"""The parts of `exact`: how a thread shares its time, and the proof of the general model."""
