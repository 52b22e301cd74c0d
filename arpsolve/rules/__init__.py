"""The rules that a user can set for a mission, each declared once."""
