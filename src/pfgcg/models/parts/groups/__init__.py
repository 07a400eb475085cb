"""Groups of rows whose effects depart from the shared ones, and subjects that vary in them."""
