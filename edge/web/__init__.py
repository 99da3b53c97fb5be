"""The live page and its JSON API, served by the daemon. docs/live-page.md describes both."""
