"""The admin listener: the API that takes bulletins and actions, and the watchstander's console."""
