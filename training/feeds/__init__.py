"""Where a recipe's batches come from. A recipe names one as `module.Class`."""
