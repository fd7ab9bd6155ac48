"""On-board train integrity (OTI-I) and train length (OTI-L) logic.

The public API is `oti.unit.Unit` and `VERSION`. Every other name in this package is private.
"""

VERSION = "0.1.0"
