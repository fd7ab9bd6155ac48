"""What every other package needs: users' text files, log lines, configuration, limits and errors."""
