"""Small tools that any part may use: errors, text, times, proxies and calls between processes."""
