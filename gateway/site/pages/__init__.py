"""The public pages: the front page, and one for each product and each event."""
