"""From a scenario to an SBML file."""
