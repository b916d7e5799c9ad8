"""Runs in which whole people move at random. They share plans and interventions with the rest."""
