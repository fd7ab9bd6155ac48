"""The headway that each system gives: the worst case by formula, and what the closed loop measures."""
