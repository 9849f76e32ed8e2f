"""Excess-of-loss layers, alone and in pairs."""
