"""Holds one module for each format of target files. `recognise` tells the formats apart."""
