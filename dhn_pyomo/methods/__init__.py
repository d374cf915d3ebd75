"""The ways of finding, sizing and bounding a design."""
