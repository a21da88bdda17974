"""Pictures of results. Each function here draws on the axes that it is given."""
