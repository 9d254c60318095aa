"""The methods that the survey describes, with the engines that only they use."""
