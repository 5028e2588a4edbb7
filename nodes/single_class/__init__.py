"""Stations with unlimited queues and many arrival streams (Van Vuuren 2007, chapter 6)."""
