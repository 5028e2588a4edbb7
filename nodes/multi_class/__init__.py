"""Stations with several classes of jobs: by priority, or first come first served."""
