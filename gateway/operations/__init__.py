"""What the gateway does for the watchstander during an actual alert."""
