"""Compiling, threads, acceleration of fixed points, and inversion of transforms."""
