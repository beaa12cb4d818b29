"""The back end for any executable that reads AMPL's .nl files."""

from pyge.ampl.backend import BACKEND

__all__ = ["BACKEND"]
