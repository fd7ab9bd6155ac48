"""What units and links have said: capture, decoding, analysis and reports."""
