"""What the public site and the admin listener share: ports, limits, forms and templates."""
