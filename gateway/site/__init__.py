"""The public listener: pages for people; feeds, CAP and an event stream for programs."""
