"""The models again, written from their definitions. Nothing here may import the package."""
