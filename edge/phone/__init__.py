"""The phone app: its source, and the Python that builds it. docs/phone.md describes both."""
