"""Coverage-guided fuzzing of the parsers, with Atheris. A target raises when its oracle is not met."""
