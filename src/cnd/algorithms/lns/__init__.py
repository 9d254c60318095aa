"""The parts of `lns`: a scheduler, its operators, and the searches that those run."""
