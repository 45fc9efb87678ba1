"""Naming the remedy: candidates are screened by score tests, and the best are refitted and ranked."""
