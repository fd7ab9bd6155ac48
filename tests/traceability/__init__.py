"""The traceability matrix, generated from the tests' markers."""
