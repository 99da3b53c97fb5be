"""The checks of `fecg doctor`. They only look: none opens a port, starts a scan or changes a setting."""
