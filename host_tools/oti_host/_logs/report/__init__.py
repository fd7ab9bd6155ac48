"""What `oti analyse` prints and writes: one module for each output."""
