"""The architectures. A recipe names one as `module.Class`."""
