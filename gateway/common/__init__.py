"""Small tools that every part uses: errors, text, times and proxies."""
