"""One module for each feature of a problem. Its `extend` writes the feature into a form."""
