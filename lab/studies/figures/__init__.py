"""The papers' main figures. Each function draws one from the study's tables."""
