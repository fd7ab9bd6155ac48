"""What every other part needs: configuration, state in flash, log, time and framing."""
