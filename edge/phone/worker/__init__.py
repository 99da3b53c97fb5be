"""The Python that the app's workers call. Text and bytes go in and out, so all of it runs natively too."""
