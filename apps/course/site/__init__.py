"""`simlab course`: the lessons as a static site, a worksheet and a notebook."""
