"""The methods that search for designs, one to a module."""
