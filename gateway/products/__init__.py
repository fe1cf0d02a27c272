"""A product, which is a bulletin that was accepted, and a notice in the gateway's own words."""
