"""The tsunami gateway daemon. Its public Python surface is listed in CONTRIBUTING.md."""
