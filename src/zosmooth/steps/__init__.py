"""From a model to a step: proximal steps, trust regions, line searches and discrete moves."""
