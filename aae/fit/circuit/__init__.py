"""The circuits that the fit searches, and the changes that it can make to them."""
