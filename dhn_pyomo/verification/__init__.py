"""Holds simulated states to every balance and limit, and prices them."""
