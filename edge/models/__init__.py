"""The model seam: manifests, back ends and the registry of what is installed."""
