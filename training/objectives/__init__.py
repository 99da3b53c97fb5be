"""What a recipe minimises. A recipe names one as `module.Class`."""
